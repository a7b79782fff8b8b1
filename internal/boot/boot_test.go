package boot

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

var usualHost = results.Host{DefaultPoolBytes: 2 * results.MiB}

// The cases follow the rules in Linux's Documentation/admin-guide/mm/hugetlbpage.rst.
func TestACountOnTheCommandLineIsForTheSizeBeforeIt(t *testing.T) {
	for line, want := range map[string]string{
		"hugepages=8":                                     "2M=8",
		"hugepages=8 default_hugepagesz=1G":               "1G=8",
		"default-hugepagesz=1G hugepagesz=2M hugepages=8": "2M=8",
		"hugepages=8 hugepagesz=2M hugepages=9":           "2M=8",
		"hugepagesz=1G hugepages=0:1,2:3":                 "1G=4 1G@0=1 1G@2=3",
		"hugepagesz=big hugepages=8":                      "",
		"hugepages=many":                                  "",
	} {
		var got []string
		for _, setting := range CommandLineSettings(Parameters(line), usualHost) {
			pool, _ := hugetlb.SetBy(setting.File)
			got = append(got, strings.Replace(fmt.Sprintf("%s@%d=%s", pool.Page, pool.Node, setting.Value), "@-1", "", 1))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gives %q, want %s", line, got, want)
		}
	}
}

func TestEveryPrintedSettingHasALastingForm(t *testing.T) {
	const pools = "echo 8 | sudo tee /sys/kernel/mm/hugepages/"
	for command, want := range map[string]string{
		"echo never | sudo tee " + thp.Dir + "enabled": "transparent_hugepage=never on the kernel's command line",
		"echo defer | sudo tee " + thp.Dir + "defrag":  `a "w" line in /etc/tmpfiles.d`,
		pools + "hugepages-2048kB/nr_hugepages":        "vm.nr_hugepages=8 in /etc/sysctl.d",
		pools + "hugepages-1048576kB/nr_hugepages":     "hugepagesz=1G hugepages=8 on the kernel's command line",
		pools + "hugepages-{64,2048}kB/nr_hugepages":   "for each in /etc/tmpfiles.d",
		"sudo mount -o remount,huge=advise /dev/shm":   "/etc/fstab",
	} {
		if got := UntilFor(usualHost, command); !strings.HasPrefix(got, "until a reboot (") || !strings.Contains(got, want) {
			t.Errorf("%s: %q", command, got)
		}
	}
	if got := UntilFor(usualHost, "echo 9 | sudo tee /sys/fs/cgroup/a/hugetlb.2MB.max"); got != "" {
		t.Errorf("a cgroup's limit is no setting of the host: %q", got)
	}
}

func wantOnlyLargePages(t *testing.T, settings []results.Setting) {
	for _, setting := range settings {
		if !isAboutLargePages(setting.File) {
			t.Errorf("%+v", setting)
		}
	}
}

func FuzzCommandLine(f *testing.F) {
	f.Add(`hugepagesz=1G hugepages=0:1 thp_anon=64K-2M:always;16K:never sysctl.vm.nr_hugepages=1`)
	host := results.Host{Settings: map[string]string{thp.Private.KeyOf(64 * results.KiB): "never"}}
	f.Fuzz(func(t *testing.T, text string) {
		wantOnlyLargePages(t, CommandLineSettings(Parameters(text), host))
	})
}

func FuzzSysctlAndTmpfiles(f *testing.F) {
	f.Add("# a pool\n-vm.nr_hugepages = 8\nw- " + thp.Dir + "enabled - - - - never\n")
	f.Fuzz(func(t *testing.T, text string) {
		wantOnlyLargePages(t, append(SysctlSettings(text), TmpfilesSettings(text)...))
	})
}

func FuzzTuned(f *testing.F) {
	f.Add("[main]\ninclude=a, b\n[thp]\ntype=vm\nreplace=1\ntransparent_hugepages=never # off\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, setting := range ParseTuned(text).Settings {
			wantOnlyLargePages(t, []results.Setting{setting.Setting})
		}
	})
}
