package paste

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
)

// folderFiles are the files that are read from a copy of a host's /proc and /sys.
var folderFiles = []string{
	"/proc/cmdline",
	"/proc/meminfo",
	"/sys/kernel/mm/hugepages/hugepages-*/*_hugepages",
	"/sys/devices/system/node/node*/meminfo",
	"/sys/devices/system/node/node*/hugepages/hugepages-*/*_hugepages",
	thp.Dir + "*enabled",
	thp.Dir + "hugepages-*/*enabled",
	thp.SettingsDir + thp.DefragKey,
	thp.SettingsDir + thp.MaxPtesNoneKey,
	thp.SettingsDir + pmdSizeKey,
	"/etc/sysctl.d/*.conf",
	"/etc/sysctl.conf",
}

// ReadFolder takes in a copy of a host's files, such as an unpacked sosreport.
func (r *Reader) ReadFolder(folder string) error {
	root, err := filepath.EvalSymlinks(folder)
	if err != nil {
		return err
	}
	count := 0
	for _, pattern := range folderFiles {
		for _, file := range matches(root, pattern) {
			if err := r.readCopy(root, file); err != nil {
				return fmt.Errorf("%s: %w", strings.TrimPrefix(file, "/"), err)
			}
			count++
		}
	}
	if count == 0 {
		return errors.New("it has no proc/meminfo and no sys/kernel/mm; name the folder that holds the copies of proc and sys")
	}
	return nil
}

// matches lists the plain files that fit the pattern. It leaves out a link that leads out of the folder, to this host.
func matches(root, pattern string) (files []string) {
	names, _ := fs.Glob(os.DirFS(root), strings.TrimPrefix(pattern, "/"))
	for _, name := range names {
		target, err := filepath.EvalSymlinks(filepath.Join(root, name))
		if err != nil {
			continue
		}
		within, err := filepath.Rel(root, target)
		if err != nil || within == ".." || strings.HasPrefix(within, ".."+string(filepath.Separator)) {
			continue
		}
		if info, err := os.Stat(target); err == nil && info.Mode().IsRegular() {
			files = append(files, "/"+name)
		}
	}
	return files
}

// readCopy does not count the lines that it has no use for, since nobody chose them.
func (r *Reader) readCopy(root, file string) error {
	copied, err := os.Open(filepath.Join(root, file))
	if err != nil {
		return err
	}
	defer copied.Close()
	err = r.Read(file, copied)
	r.unused[len(r.unused)-1].Count = 0
	return err
}
