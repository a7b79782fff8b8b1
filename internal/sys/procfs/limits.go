package procfs

import (
	"path"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
)

// Limits reads the limits on a process, which is "self" or a number.
func (fs FS) Limits(process string, pools []results.Pool) results.Limits {
	dir := "proc/" + process + "/"
	text := fs.text(dir + "limits")
	const (
		soft = 0
		hard = 1
	)
	limits := results.Limits{
		LockedBytes:       resourceLimit(text, "Max locked memory", soft),
		LockExempt:        fs.mayLockFreely(dir),
		StackBytes:        resourceLimit(text, "Max stack size", hard),
		DataBytes:         resourceLimit(text, "Max data size", soft),
		AddressSpaceBytes: resourceLimit(text, "Max address space", soft),
		Cgroups:           fs.cgroupLimits(fs.text(dir+"cgroup"), pools),
	}
	hardLocked := resourceLimit(text, "Max locked memory", hard)
	switch {
	case limits.LockedBytes == nil:
	case hardLocked == nil:
		limits.HardLockedUnlimited = true
	case *hardLocked > *limits.LockedBytes:
		limits.HardLockedBytes = *hardLocked
	}
	return limits
}

func resourceLimit(limits, name string, column int) *results.Size {
	_, rest, _ := strings.Cut(limits, name)
	if words := strings.Fields(rest); column < len(words) {
		if bytes, err := strconv.ParseUint(words[column], 10, 64); err == nil {
			return (*results.Size)(&bytes)
		}
	}
	return nil
}

// mayLockFreely looks for CAP_IPC_LOCK, which counts only outside a user namespace.
func (fs FS) mayLockFreely(processDir string) bool {
	const capIPCLock = 1 << 14
	capabilities, _ := strconv.ParseUint(fs.table(processDir + "status")["CapEff"], 16, 64)
	users := strings.Join(strings.Fields(fs.text(processDir+"uid_map")), " ")
	return capabilities&capIPCLock != 0 && (users == "0 0 4294967295" || !fs.exists(processDir+"uid_map"))
}

// cgroupFiles names a limit and its usage, in one version of cgroups.
type cgroupFiles struct{ limit, usage string }

func (fs FS) cgroupLimits(membership string, pools []results.Pool) []results.CgroupLimit {
	var limits []results.CgroupLimit
	mounts := fs.mounts()
	add := func(controller string, pageBytes results.Size, files ...cgroupFiles) {
		var tightest *results.CgroupLimit
		for _, dir := range cgroupDirs(mounts, membership, controller) {
			for _, pair := range files {
				limit, limited := fs.cgroupLimit(dir, pair)
				if limited && (tightest == nil || limit.RoomBytes < tightest.RoomBytes) {
					tightest = &limit
				}
			}
		}
		if tightest != nil {
			tightest.PageBytes = pageBytes
			tightest.CountsPools = pageBytes == 0 && countsPools(mounts, tightest.File)
			limits = append(limits, *tightest)
		}
	}
	// Past memory.high a process is throttled, which would pass for slow memory.
	add("memory", 0, cgroupFiles{"memory.max", "memory.current"}, cgroupFiles{"memory.high", "memory.current"},
		cgroupFiles{"memory.limit_in_bytes", "memory.usage_in_bytes"})
	for _, pool := range pools {
		var files []cgroupFiles
		for _, kind := range []string{"", "rsvd."} {
			prefix := "hugetlb." + pool.PageBytes.String() + "B." + kind
			files = append(files, cgroupFiles{prefix + "max", prefix + "current"},
				cgroupFiles{prefix + "limit_in_bytes", prefix + "usage_in_bytes"})
		}
		add("hugetlb", pool.PageBytes, files...)
	}
	return limits
}

// countsPools reports whether the file is on a cgroup mount that charges hugetlb pages as memory.
func countsPools(mounts []mount, file string) bool {
	for _, mounted := range mounts {
		_, charges := mounted.options["memory_hugetlb_accounting"]
		if _, inside := below(file, mounted.point); inside && charges {
			return true
		}
	}
	return false
}

func (fs FS) cgroupLimit(dir string, files cgroupFiles) (limit results.CgroupLimit, limited bool) {
	const unlimited = 1 << 62 // Version 1 writes "no limit" as a number near 2^63.
	file := path.Join(dir, files.limit)
	bytes, err := strconv.ParseUint(fs.text(file), 10, 64)
	if err != nil || bytes >= unlimited {
		return limit, false
	}
	used := fs.number(path.Join(dir, files.usage))
	if strings.HasPrefix(files.limit, "memory.") {
		stat := parseTable(fs.text(path.Join(dir, "memory.stat")), " ")
		cache := count(stat.first("total_inactive_file", "inactive_file")) + count(stat.first("total_active_file", "active_file"))
		// The kernel drops the file cache when it needs room. That may exceed the usage, which was read earlier.
		used = arith.SaturatingSub(used, cache)
	}
	room := results.Size(arith.SaturatingSub(bytes, used))
	return results.CgroupLimit{File: file, LimitBytes: results.Size(bytes), RoomBytes: room}, true
}

// cgroupDirs lists the folders of a process's cgroup and its visible ancestors, in both versions.
func cgroupDirs(mounts []mount, membership, controller string) []string {
	var dirs []string
	for _, line := range strings.Split(membership, "\n") {
		fields := strings.SplitN(line, ":", 3)
		if len(fields) != 3 {
			continue
		}
		for _, mounted := range mounts {
			_, holdsController := mounted.options[controller]
			version2 := fields[1] == "" && mounted.kind == "cgroup2"
			version1 := strings.Contains(","+fields[1]+",", ","+controller+",") && mounted.kind == "cgroup" && holdsController
			group, visible := below(fields[2], mounted.root)
			if !visible || !version1 && !version2 {
				continue
			}
			for group = path.Clean("/" + group); group != "/"; group = path.Dir(group) {
				dirs = append(dirs, path.Join(mounted.point, group))
			}
			dirs = append(dirs, mounted.point)
		}
	}
	return dirs
}
