// `fcntl`, `flock` and `ioctl`.
#ifndef LAYER_CONTROL_H
#define LAYER_CONTROL_H

long sys_fcntl(int fd, int command, long argument);
long sys_flock(int fd, int operation);
long sys_ioctl(int fd, unsigned request, void *argument);

#endif
