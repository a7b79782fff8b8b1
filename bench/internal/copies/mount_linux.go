package copies

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// stagingDir is where the tmpfs is mounted while the copies are made. Every host has this folder, and no program lives in it.
const stagingDir = "/proc/sys"

// Mounted is a set of copies that the calling thread sees, and so the children that it starts.
type Mounted struct {
	Set
	copies []mountedCopy
}

type mountedCopy struct {
	file       *os.File
	wholePages []results.Size
}

// Mount gives the calling thread a mount namespace of its own, with the copies in it. The goroutine must be locked to
// its thread, which must have CAP_SYS_ADMIN. Nothing is undone after an error, so the process should exist for nothing else.
func Mount(set Set) (*Mounted, error) {
	if err := enterNamespace(); err != nil {
		return nil, NoNamespace(err)
	}
	mode := thp.Never
	if set.IsLarge {
		mode = thp.Always
	}
	if err := syscall.Mount("pagebench", stagingDir, "tmpfs", 0, "mode=755,size=0,huge="+string(mode)); err != nil {
		return nil, fmt.Errorf("the kernel refused a tmpfs with huge=%s for the copies: %w", mode, err)
	}
	mounted := &Mounted{Set: set}
	for i, path := range set.Paths {
		if err := mounted.add(path, stagingDir+"/"+strconv.Itoa(i)); err != nil {
			return nil, fmt.Errorf("cannot copy %s: %w", path, err)
		}
	}
	if err := syscall.Unmount(stagingDir, syscall.MNT_DETACH); err != nil {
		return nil, os.NewSyscallError("umount", err)
	}
	if os.Geteuid() == 0 {
		return mounted, nil
	}
	return mounted, keepCapabilitiesFromChildren()
}

func enterNamespace() error {
	if err := syscall.Unshare(syscall.CLONE_NEWNS); err != nil {
		return err
	}
	// Otherwise systemd's shared mounts would show the copies to the whole host.
	return syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_SLAVE, "")
}

func (m *Mounted) add(path, copyPath string) error {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	l, obstacle := layoutOf(source, results.Size(info.Size()), m.LargePage)
	if obstacle != "" {
		return errors.New("it has changed since the run began")
	}
	copied, err := os.Create(copyPath)
	if err != nil {
		return err
	}
	err = l.write(copied, source)
	// A file cannot be run while it is open for writing.
	closeErr := copied.Close()
	if err == nil {
		err = closeErr
	}
	if err == nil {
		err = likeOriginal(copyPath, info)
	}
	if err != nil {
		return err
	}
	if err := syscall.Mount(copyPath, path, "", syscall.MS_BIND, ""); err != nil {
		return os.NewSyscallError("mount", err)
	}
	// A write to the copy would be lost with it, so it must fail.
	if err := syscall.Mount("", path, "", syscall.MS_BIND|syscall.MS_REMOUNT|syscall.MS_RDONLY, ""); err != nil {
		return os.NewSyscallError("mount", err)
	}
	file, err := os.Open(path)
	m.copies = append(m.copies, mountedCopy{file: file, wholePages: l.wholePages()})
	return err
}

// likeOriginal keeps the time too, since build tools and caches look at that of a compiler.
func likeOriginal(path string, original os.FileInfo) error {
	const ownerMayRun = 0o500 // The copy belongs to this user, who may have run the original through its group.
	if err := os.Chmod(path, original.Mode().Perm()|ownerMayRun); err != nil {
		return err
	}
	if owner, isKnown := original.Sys().(*syscall.Stat_t); isKnown && os.Geteuid() == 0 {
		_ = os.Chown(path, int(owner.Uid), int(owner.Gid)) // In a container, that user may not exist.
	}
	return os.Chtimes(path, original.ModTime(), original.ModTime())
}

// keepCapabilitiesFromChildren empties the thread's inheritable set, and with it the ambient one.
func keepCapabilitiesFromChildren() error {
	const version3 = 0x20080522
	header := struct{ version, pid uint32 }{version: version3}
	var sets [2]struct{ effective, permitted, inheritable uint32 }
	_, _, errno := syscall.RawSyscall(syscall.SYS_CAPGET, uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&sets)), 0)
	if errno == 0 {
		sets[0].inheritable = 0
		sets[1].inheritable = 0
		_, _, errno = syscall.RawSyscall(syscall.SYS_CAPSET, uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&sets)), 0)
	}
	if errno != 0 {
		return os.NewSyscallError("capset", errno)
	}
	return nil
}

// Leave shows the real files to the thread's further children. Those that it has started keep the copies.
func (m *Mounted) Leave() error {
	if err := enterNamespace(); err != nil {
		return err
	}
	for _, path := range m.Paths {
		if err := syscall.Unmount(path, syscall.MNT_DETACH); err != nil {
			return &os.PathError{Op: "umount", Path: path, Err: err}
		}
	}
	return nil
}

// IsAsAsked maps the code of every copy, to see that nearly all of it is cached in large pages, or none.
// It maps one page at a time, because this process's peak memory would count as that of its children.
func (m *Mounted) IsAsAsked() (bool, error) {
	var all, large float64
	for _, copied := range m.copies {
		for _, offset := range copied.wholePages {
			isLarge, err := sys.IsCachedLarge(copied.file, offset)
			if err != nil {
				return false, err
			}
			all++
			if isLarge {
				large++
			}
		}
	}
	if m.IsLarge {
		return large >= results.MinObtained*all, nil
	}
	return large == 0, nil
}

func hasCapabilities(path string) bool {
	length, err := syscall.Getxattr(path, "security.capability", nil)
	return err == nil && length > 0
}
