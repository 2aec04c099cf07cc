// Process groups and sessions. They reach as far as the family does.
#ifndef LAYER_GROUPS_H
#define LAYER_GROUPS_H

long sys_getppid(void);
long sys_getpgid(int pid);
long sys_setpgid(int pid, int group);
long sys_getsid(int pid);
long sys_setsid(void);

#endif
