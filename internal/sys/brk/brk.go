// Package brk moves the program break on Linux, through libc wherever libc is linked.
// libc remembers the break, so a raw move behind its back would be undone by its next malloc.
// Its one function is [Grow], which has a file for each way of building.
package brk
