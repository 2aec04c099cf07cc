#include "base/errors.h"

#include "base/thread.h"

long refuse(int error, const char *reason) {
  this_thread()->refusal = reason;
  return -error;
}

long errno_of(cap_status status) {
  switch (status) {
    case CAP_OK:
      return 0;
    case CAP_BAD_CAP:
    case CAP_DENIED:
    case CAP_REVOKED:
    case CAP_FAILED:
      return -EPERM;
    case CAP_OVERLOADED:
      return refuse(ENOMEM, "a quota is reached");
    case CAP_INVALID_ARGUMENT:
      return -EINVAL;
    case CAP_UNIMPLEMENTED:
      return refuse(ENOSYS, "the server lacks the method");
    default:
      return refuse(EIO, "the server is gone, or its capability is revoked");
  }
}

long file_errno_of(cap_status status, const FileError *error) {
  static const uint8_t numbers[] = {
      [FileError_NOT_FOUND] = ENOENT,
      [FileError_EXISTS] = EEXIST,
      [FileError_NOT_DIRECTORY] = ENOTDIR,
      [FileError_IS_DIRECTORY] = EISDIR,
      [FileError_NOT_EMPTY] = ENOTEMPTY,
      [FileError_NAME_TOO_LONG] = ENAMETOOLONG,
      [FileError_READ_ONLY] = EROFS,
      [FileError_DENIED] = EACCES,
      [FileError_NOT_OPEN_FOR] = EBADF,
      [FileError_INVALID] = EINVAL,
      [FileError_NO_SPACE] = ENOSPC,
      [FileError_TOO_LARGE] = EFBIG,
      [FileError_TOO_MANY_OPEN] = ENFILE,
      [FileError_NOT_SEEKABLE] = ESPIPE,
      [FileError_WOULD_BLOCK] = EAGAIN,
      [FileError_BROKEN_PIPE] = EPIPE,
      [FileError_LINK_LOOP] = ELOOP,
      [FileError_NOT_PERMITTED] = EPERM,
      [FileError_BUSY] = EBUSY,
      [FileError_NO_DEVICE] = ENXIO,
      [FileError_NOT_CONNECTED] = ENOTCONN,
      [FileError_CONNECTION_RESET] = ECONNRESET,
      [FileError_CONNECTION_REFUSED] = ECONNREFUSED,
      [FileError_MESSAGE_TOO_LONG] = EMSGSIZE,
      [FileError_NEEDS_ADDRESS] = EDESTADDRREQ,
      [FileError_FOREIGN] = EXDEV,
  };
  TRY(errno_of(status));
  return *error < sizeof numbers ? -numbers[*error] : -EIO;
}
