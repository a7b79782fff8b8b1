// An event port, over epoll, after uts/common/fs/portfs/port.c and port_fd.c. A process can have one.
#include "standin.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <time.h>

enum { PORT_SOURCE_FD = 4, PORT_SOURCE_ALERT = 5 };

// uts/common/sys/port.h. The bits of the events are those of poll, which are epoll's too.
struct port_event {
	int events;
	uint16_t source, padding;
	uintptr_t object; // It is not filled in, since Go knows an event by its user value.
	void *user;
};

// While the port is in alert mode, alert_file is readable.
static int alert_file;
static struct port_event alert = {.source = PORT_SOURCE_ALERT};

long illumos_port_create(void) {
	if (alert_file != 0) {
		stop("a second event port is not provided");
	}
	int port = epoll_create1(0);
	alert_file = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	epoll_ctl(port, EPOLL_CTL_ADD, alert_file, &(struct epoll_event){.events = EPOLLIN, .data.ptr = &alert});
	return checked(port);
}

// An association yields one event, and must then be made again.
// Unlike illumos, this refuses a regular file. Go then reads that file without the port.
long illumos_port_associate(int port, int source, int file, int events, void *user) {
	if (source != PORT_SOURCE_FD) {
		stop("events from source %d are not provided", source);
	}
	struct epoll_event wanted = {.events = events | EPOLLONESHOT, .data.ptr = user};
	if (epoll_ctl(port, EPOLL_CTL_MOD, file, &wanted) == 0) {
		return 0;
	}
	return checked(epoll_ctl(port, EPOLL_CTL_ADD, file, &wanted));
}

long illumos_port_dissociate(int port, int source, int file) {
	(void)source;
	return checked(epoll_ctl(port, EPOLL_CTL_DEL, file, NULL));
}

// An alert without events ends the alert mode.
long illumos_port_alert(int port, int flags, int events, void *user) {
	(void)port;
	(void)flags;
	if (events == 0) {
		eventfd_read(alert_file, &(eventfd_t){0});
		return 0;
	}
	alert.events = events;
	alert.user = user;
	return checked(eventfd_write(alert_file, 1));
}

// This waits for one event, whatever count asks for. A timeout of zero only polls, so it never fails with ETIME.
long illumos_port_getn(int port, struct port_event *events, unsigned room, unsigned *count, const struct timespec *timeout) {
	struct epoll_event ready[room];
	int found = epoll_pwait2(port, ready, room, timeout, NULL);
	*count = found > 0 ? found : 0;
	bool polls = timeout != NULL && timeout->tv_sec == 0 && timeout->tv_nsec == 0;
	if (found == 0 && !polls) {
		return fail(ETIME);
	}
	for (int i = 0; i < found; i++) {
		struct port_event of_file = {.events = ready[i].events, .source = PORT_SOURCE_FD, .user = ready[i].data.ptr};
		events[i] = ready[i].data.ptr == &alert ? alert : of_file;
	}
	return found < 0 ? fail(errno) : 0;
}
