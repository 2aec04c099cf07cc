// What clients are told about files: their status, and a directory's entries.
#ifndef DESCRIBE_H
#define DESCRIBE_H

#include "handle.h"

void describe_status(scope within, node *file, FileStatus_builder status);
FileError describe_entries(handle *self, File_list_results_builder results);

#endif
