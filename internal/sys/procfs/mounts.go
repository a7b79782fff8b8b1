package procfs

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// mount is a line of /proc/self/mountinfo.
type mount struct {
	device  string // the major and minor number, in decimal
	root    string // the part of the filesystem that is mounted
	point   string
	kind    string
	options table
}

var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

func (fs FS) mounts() []mount { return parseMounts(fs.text("proc/self/mountinfo")) }

func parseMounts(mountinfo string) []mount {
	var mounts []mount
	for _, line := range strings.Split(mountinfo, "\n") {
		before, after, _ := strings.Cut(line, " - ")
		where := strings.Split(before, " ")
		what := strings.Split(after, " ")
		if len(where) < 5 || len(what) < 3 {
			continue
		}
		options := table{}
		for _, option := range strings.Split(what[2], ",") {
			key, value, _ := strings.Cut(option, "=")
			options[key] = value
		}
		mounts = append(mounts, mount{
			device:  where[2],
			root:    mountEscapes.Replace(where[3]),
			point:   mountEscapes.Replace(where[4]),
			kind:    what[0],
			options: options,
		})
	}
	return mounts
}

// huge returns the option of a tmpfs that decides on THP.
func (m mount) huge() string {
	if m.options["huge"] == "" {
		return string(thp.Never)
	}
	return m.options["huge"]
}

// hexDevice spells the device as smaps does.
func (m mount) hexDevice() string {
	major, minor, _ := strings.Cut(m.device, ":")
	return fmt.Sprintf("%02x:%02x", count(major), count(minor))
}

func tmpfsByDevice(mounts []mount) map[string]*results.Tmpfs {
	found := map[string]*results.Tmpfs{}
	for _, m := range mounts {
		device := m.hexDevice()
		if m.kind == "tmpfs" && (found[device] == nil || m.root == "/") {
			found[device] = &results.Tmpfs{MountPoint: m.point, Huge: m.huge()}
		}
	}
	return found
}

// below returns what follows dir in path, and whether path is dir or lies in it.
func below(path, dir string) (string, bool) {
	dir = strings.TrimSuffix(dir, "/")
	return strings.TrimPrefix(path, dir), strings.HasPrefix(path+"/", dir+"/")
}

// Filesystem describes the mount that holds dir, an absolute path without links.
// It leaves the free space to the caller.
func (fs FS) Filesystem(dir string) results.Filesystem {
	holder := mount{kind: "unknown"}
	for _, candidate := range fs.mounts() {
		// Of two mounts on one point, the later hides the earlier.
		if _, inside := below(dir, candidate.point); inside && len(candidate.point) >= len(holder.point) {
			holder = candidate
		}
	}
	filesystem := results.Filesystem{Type: holder.kind}
	switch holder.kind {
	case "tmpfs":
		filesystem.Huge = holder.huge()
	case "hugetlbfs":
		filesystem.PageBytes, _ = results.ParseSize(holder.options["pagesize"])
	}
	return filesystem
}
