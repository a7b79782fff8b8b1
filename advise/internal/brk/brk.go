// Package brk moves the program break on Linux, through libc wherever libc is linked.
// libc remembers the break, so a raw move behind its back would be undone by its next malloc.
package brk
