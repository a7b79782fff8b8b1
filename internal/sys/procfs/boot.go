package procfs

import (
	"compress/gzip"
	"io"
	"os"
	"path"
	"path/filepath"
	"sort"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// NextBootSettings reads the places that set large pages at boot, in the order in which they do.
func (fs FS) NextBootSettings(host results.Host) []boot.Setting {
	sysctl := fs.sysctlWrites()
	writes := writesOf(boot.CommandLine, boot.CommandLineSettings(host.BootWords, host))
	writes = append(writes, sysctl...)
	writes = append(writes, fs.tmpfilesWrites()...)
	if profiles := fs.activeTunedProfiles(); len(profiles) > 0 {
		writes = append(writes, fs.tunedWrites(profiles, host.BootWords)...)
		writes = append(writes, sysctl...) // tuned applies sysctl.d again, after its own settings.
	}
	return boot.Differences(boot.Host{
		DefaultPoolBytes: host.DefaultPoolBytes,
		Writes:           writes,
		Defaults:         fs.bootDefaults(host),
		InForce:          fs.inForce,
	})
}

// GrubScripts returns /etc/default/grub and the files that follow it.
func (fs FS) GrubScripts() (scripts []boot.Script) {
	for _, file := range append(fs.glob("/etc/default/grub"), fs.glob("/etc/default/grub.d/*.cfg")...) {
		scripts = append(scripts, boot.Script{File: file, Text: fs.text(file)})
	}
	return scripts
}

func writesOf(source string, settings []results.Setting) (writes []boot.Write) {
	for _, setting := range settings {
		writes = append(writes, boot.Write{Setting: setting, Source: source})
	}
	return writes
}

// inForce leaves out a pool's surplus, which is no part of its setting.
func (fs FS) inForce(file string) string {
	if pool, isPool := hugetlb.SetBy(file); isPool && fs.exists(file) {
		counts := results.Pool{Total: fs.number(file), Surplus: fs.number(pool.Dir() + "surplus_hugepages")}
		return strconv.FormatUint(hugetlb.SetSize(counts), 10)
	}
	return thp.Chosen(fs.text(file))
}

// glob returns absolute names, as the host itself has them.
func (fs FS) glob(pattern string) (files []string) {
	matches, _ := filepath.Glob(fs.path(pattern))
	for _, match := range matches {
		if name, err := filepath.Rel(string(fs), match); err == nil {
			files = append(files, "/"+filepath.ToSlash(name))
		}
	}
	return files
}

// configurationFiles lists those of a folder such as sysctl.d, in the order of their names.
// One in /etc hides one of the same name in /usr. Those in /run do not outlast a reboot.
func (fs FS) configurationFiles(folder string) (files []string) {
	isListed := map[string]bool{}
	for _, parent := range []string{"/etc/", "/usr/local/lib/", "/usr/lib/", "/lib/"} {
		for _, file := range fs.glob(parent + folder + "/*.conf") {
			if !isListed[path.Base(file)] {
				files = append(files, file)
			}
			isListed[path.Base(file)] = true
		}
	}
	sort.Slice(files, func(i, j int) bool { return path.Base(files[i]) < path.Base(files[j]) })
	return files
}

func (fs FS) sysctlWrites() (writes []boot.Write) {
	files := fs.configurationFiles("sysctl.d")
	if !fs.exists("run/systemd/system") { // systemd reads that file only through a link in sysctl.d.
		files = append(files, "/etc/sysctl.conf")
	}
	for _, file := range files {
		writes = append(writes, writesOf(file, boot.SysctlSettings(fs.text(file)))...)
	}
	return writes
}

// tmpfilesWrites puts later lines first, because here the first line for a path is the one that counts.
func (fs FS) tmpfilesWrites() (writes []boot.Write) {
	for _, file := range fs.configurationFiles("tmpfiles.d") {
		for _, setting := range boot.TmpfilesSettings(fs.text(file)) {
			writes = append(writesOf(file, fs.expand(setting)), writes...)
		}
	}
	return writes
}

// expand returns a setting for each file that a pattern matches. A file that does not exist stays, to be reported.
func (fs FS) expand(setting results.Setting) (settings []results.Setting) {
	if !strings.ContainsAny(setting.File, "*?[") {
		return []results.Setting{setting}
	}
	for _, file := range fs.glob(setting.File) {
		settings = append(settings, results.Setting{File: file, Value: setting.Value})
	}
	return settings
}

// bootDefaults has what the kernel starts with, for the settings where that is known.
func (fs FS) bootDefaults(host results.Host) map[string]string {
	defaults := map[string]string{}
	for _, pool := range host.Pools {
		defaults[hugetlb.Pool{Page: pool.PageBytes, Node: hugetlb.WholeHost}.File()] = "0"
	}
	if !fs.exists(thp.Dir + "hpage_pmd_size") { // Kernels before 4.10 have other defaults.
		return defaults
	}
	setDefault := func(key string, value thp.Mode) { defaults[thp.SettingsDir+key] = string(value) }
	setDefault(thp.DefragKey, thp.Madvise)
	defaults[thp.SettingsDir+thp.MaxPtesNoneKey] = strconv.FormatUint(uint64(host.THPBytes/host.BasePageBytes-1), 10)
	for _, memory := range []thp.Memory{thp.Private, thp.Shared} {
		for _, size := range thp.SizesOf(host, memory) {
			setDefault(memory.KeyOf(size), thp.Never)
		}
		setDefault(memory.KeyOf(host.THPBytes), thp.Inherit)
	}
	config := fs.kernelConfig(host.Kernel)
	if config != "" {
		setDefault(thp.Shared.TopKey(), thp.Never)
	}
	for _, mode := range []thp.Mode{thp.Always, thp.Madvise, thp.Never, thp.Advise, thp.WithinSize} {
		chosen := strings.ToUpper(string(mode)) + "=y"
		if strings.Contains(config, "CONFIG_TRANSPARENT_HUGEPAGE_"+chosen) {
			setDefault(thp.Private.TopKey(), mode)
		}
		if strings.Contains(config, "CONFIG_TRANSPARENT_HUGEPAGE_SHMEM_HUGE_"+chosen) {
			setDefault(thp.Shared.TopKey(), mode)
		}
	}
	return defaults
}

// kernelConfig returns the options that the kernel was built with, or "".
func (fs FS) kernelConfig(release string) string {
	if config := fs.text("boot/config-" + release); config != "" {
		return config
	}
	packed, err := os.Open(fs.path("proc/config.gz"))
	if err != nil {
		return ""
	}
	defer packed.Close()
	unpacked, err := gzip.NewReader(packed)
	if err != nil {
		return ""
	}
	config, _ := io.ReadAll(unpacked) // A part of it still tells what it has.
	return string(config)
}
