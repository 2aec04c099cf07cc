// `execve`.
#ifndef LAYER_EXEC_H
#define LAYER_EXEC_H

long sys_execveat(int base, const char *path, const char *const *args,
                  const char *const *environment, int flags);

#endif
