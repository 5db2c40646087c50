/* Preloaded, it makes each fsync() take three seconds, as on a tired SD card. */
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((visibility("default"))) int fsync(int fd)
{
	sleep(3);
	return (int)syscall(SYS_fsync, fd);
}
