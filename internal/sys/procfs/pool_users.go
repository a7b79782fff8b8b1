package procfs

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// PoolUser is what the status of a process says of its hugetlb pages.
type PoolUser struct {
	results.ProcessName
	Parent int
	// HasPages is false for one that has only reserved some, and for all before Linux 4.4.
	HasPages bool
}

// PoolUsers lists every process. It makes few calls and copies little, because a host may have many thousands.
func (fs FS) PoolUsers() (users []PoolUser) {
	var status bytes.Buffer
	for _, pid := range fs.numbered("proc", "", "") {
		file, err := os.Open(fs.path(fmt.Sprint("proc/", pid, "/status")))
		if err != nil {
			continue // It has ended.
		}
		status.Reset()
		_, err = io.Copy(&status, struct{ io.Reader }{file})
		file.Close()
		if err != nil {
			continue
		}
		user := PoolUser{ProcessName: results.ProcessName{PID: int(pid), Name: statusField(status.Bytes(), "Name:")}}
		user.Parent = int(count(statusField(status.Bytes(), "\nPPid:")))
		user.HasPages = count(statusField(status.Bytes(), "\nHugetlbPages:")) > 0
		users = append(users, user)
	}
	return users
}

func statusField(status []byte, key string) string {
	_, rest, _ := bytes.Cut(status, []byte(key))
	value, _, _ := bytes.Cut(rest, []byte{'\n'})
	return string(bytes.TrimSpace(value))
}

// IsInFirstNamespace reports whether /proc lists the processes of the whole host, and not only a container's.
func (fs FS) IsInFirstNamespace() bool {
	const first = "pid:[4026531836]" // The kernel gives it this number on every host.
	namespace, err := os.Readlink(fs.path("proc/self/ns/pid"))
	return namespace == first || os.IsNotExist(err) && fs.exists("proc/self/status")
}

// SegmentNamespace names the set of System V ids that a process has. It is empty if the kernel has only one.
func (fs FS) SegmentNamespace(process string) string {
	namespace, _ := os.Readlink(fs.path("proc/" + process + "/ns/ipc"))
	return namespace
}

// MappedFile returns a path at which root finds the file behind a mapping, even if it has no name.
func (fs FS) MappedFile(process string, mapping Mapping) string {
	return fs.path(fmt.Sprintf("proc/%s/map_files/%x-%x", process, mapping.Start, mapping.End))
}

// OpenFile is a descriptor of a process.
type OpenFile struct {
	Path string // below /proc
	Name string // as that process knows the file
}

// OpenFiles lists the descriptors of a process.
func (fs FS) OpenFiles(process string) (files []OpenFile, err error) {
	dir := fs.path("proc/" + process + "/fd")
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		file := OpenFile{Path: dir + "/" + entry.Name()}
		file.Name, err = os.Readlink(file.Path)
		if err == nil {
			files = append(files, file)
		} else if !os.IsNotExist(err) {
			return nil, err
		}
	}
	if len(entries) > 0 {
		return files, nil
	}
	return nil, err
}

// PagesByNode returns, by the start of each hugetlb mapping, how many of its pages the process has mapped on each node.
func (fs FS) PagesByNode(process string) map[uintptr]map[int]uint64 {
	return parseHugePagesByNode(fs.text("proc/" + process + "/numa_maps"))
}

func parseHugePagesByNode(numaMaps string) map[uintptr]map[int]uint64 {
	byStart := map[uintptr]map[int]uint64{}
	for _, line := range strings.Split(numaMaps, "\n") {
		start, err := strconv.ParseUint(firstWord(line), 16, 64)
		if err != nil || !strings.Contains(line, " huge ") {
			continue
		}
		byStart[uintptr(start)] = map[int]uint64{}
		for _, share := range nodeShare.FindAllStringSubmatch(line, -1) {
			byStart[uintptr(start)][int(count(share[1]))] = count(share[2])
		}
	}
	return byStart
}

// Segment is a row of /proc/sysvipc/shm. That does not say whether it is on a pool.
type Segment struct {
	ID              int
	Bytes           results.Size
	Attachments     uint64
	WasEverAttached bool
	// ResidentBytes is too high for a segment on a pool, by the same factor, from Linux 6.7.
	ResidentBytes, SwappedBytes results.Size
}

// Segments lists the System V segments of the calling process's namespace.
func (fs FS) Segments() []Segment { return parseSegments(fs.text("proc/sysvipc/shm")) }

// RemovesDetachedSegments reports whether the kernel destroys a segment as soon as its last process detaches it.
func (fs FS) RemovesDetachedSegments() bool { return fs.number("proc/sys/kernel/shm_rmid_forced") == 1 }

func parseSegments(listing string) (segments []Segment) {
	lines := strings.Split(listing, "\n")
	header := strings.Fields(lines[0])
	for _, line := range lines[1:] {
		row := map[string]uint64{}
		for i, value := range strings.Fields(line) {
			if i < len(header) {
				row[header[i]] = count(value)
			}
		}
		if _, isWhole := row["atime"]; !isWhole {
			continue
		}
		segments = append(segments, Segment{
			ID:              int(row["shmid"]),
			Bytes:           results.Size(row["size"]),
			Attachments:     row["nattch"],
			WasEverAttached: row["atime"] != 0,
			ResidentBytes:   results.Size(row["rss"]),
			SwappedBytes:    results.Size(row["swap"]),
		})
	}
	return segments
}

// PoolMount is a hugetlbfs.
type PoolMount struct {
	Point  string
	Device string // as smaps spells it
	Page   results.Size
	// MinimumBytes stay reserved for it, whatever files it has.
	MinimumBytes results.Size
	// IsWhole is false if only a folder or a file of it is mounted here.
	IsWhole bool
}

// PoolMounts lists each hugetlbfs once, however often it is mounted.
func (fs FS) PoolMounts(defaultPage results.Size) (mounts []PoolMount) {
	indexOf := map[string]int{}
	for _, m := range fs.mounts() {
		if m.kind != "hugetlbfs" {
			continue
		}
		found := PoolMount{Point: m.point, Device: m.hexDevice(), Page: defaultPage, IsWhole: m.root == "/"}
		if page, err := results.ParseSize(m.options["pagesize"]); err == nil {
			found.Page = page
		}
		found.MinimumBytes = results.Size(count(m.options["min_size"]))
		index, isKnown := indexOf[found.Device]
		if !isKnown {
			indexOf[found.Device] = len(mounts)
			mounts = append(mounts, found)
		} else if !mounts[index].IsWhole {
			mounts[index] = found
		}
	}
	return mounts
}
