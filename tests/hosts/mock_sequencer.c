// Stands in for ALSA's sequencer device, without which Qtractor starts no engine. It grants every
// request, lists no client and delivers no event. It is preloaded into Qtractor alone.

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <linux/ioctl.h>
#include <sound/asequencer.h>

// A timer that is never set serves as the device, since it never becomes readable.
static int is_sequencer(int file) {
    int error = errno, is_timer = timerfd_gettime(file, &(struct itimerspec){0}) == 0;
    errno = error;
    return is_timer;
}

// The name under which the ALSA library opens a device.
int __open_2(const char *path, int flags) {
    if (strcmp(path, "/dev/snd/seq") == 0) return timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    return open(path, flags);
}

ssize_t write(int file, const void *bytes, size_t count) {
    return is_sequencer(file) ? (ssize_t)count : syscall(SYS_write, file, bytes, count);
}

int ioctl(int file, unsigned long request, void *argument) {
    if (!is_sequencer(file)) return syscall(SYS_ioctl, file, request, argument);
    switch (request) {
    case SNDRV_SEQ_IOCTL_PVERSION:
        *(int *)argument = SNDRV_SEQ_VERSION;
        return 0;
    case SNDRV_SEQ_IOCTL_CLIENT_ID:
        *(int *)argument = 128;
        return 0;
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_CLIENT:
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_PORT:
    case SNDRV_SEQ_IOCTL_QUERY_SUBS:
        errno = ENOENT;
        return -1;
    default:
        return 0;
    }
}
