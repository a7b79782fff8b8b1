package procfs

import (
	"fmt"
	"strings"
	"testing"
)

const bootedHost = `
-- proc/meminfo --
MemTotal: 16384000 kB
Hugepagesize: 2048 kB
-- sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages --
110
-- sys/kernel/mm/hugepages/hugepages-2048kB/surplus_hugepages --
10
-- sys/kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages --
0
-- sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages --
100
-- sys/kernel/mm/transparent_hugepage/enabled --
always [madvise] never
-- sys/kernel/mm/transparent_hugepage/defrag --
always defer defer+madvise [madvise] never
-- sys/kernel/mm/transparent_hugepage/hpage_pmd_size --
2097152
-- sys/kernel/mm/transparent_hugepage/hugepages-64kB/enabled --
always inherit madvise [never]
-- sys/kernel/mm/transparent_hugepage/hugepages-2048kB/enabled --
always [inherit] madvise never
`

const (
	keptPool = "-- etc/sysctl.d/50-pool.conf --\nvm.nr_hugepages = 100\n"
	tunedOff = `-- etc/tuned/active_profile --
mine
-- etc/tuned/profiles/mine/tuned.conf --
[main]
include=database
-- usr/lib/tuned/database/tuned.conf --
[vm]
transparent_hugepages=never
[sysctl]
vm.nr_hugepages=7
`
)

func TestWhatTheNextBootChanges(t *testing.T) {
	for files, want := range map[string]string{
		"":       "hugepages-2048kB/nr_hugepages 100>0 []",
		keptPool: "",
		"-- proc/cmdline --\nro hugepages=100 -- hugepages=5\n": "",

		keptPool + "-- boot/config- --\nCONFIG_TRANSPARENT_HUGEPAGE_ALWAYS=y\n": "transparent_hugepage/enabled madvise>always []",

		keptPool + "-- usr/lib/sysctl.d/50-pool.conf --\nvm.nr_hugepages=3\n":               "",
		keptPool + "-- run/systemd/system/x --\n-- etc/sysctl.conf --\nvm/nr_hugepages=3\n": "",
		keptPool + "-- etc/sysctl.conf --\n-vm/nr_hugepages=3\n": "hugepages-2048kB/nr_hugepages 100>3 " +
			"[{/etc/sysctl.d/50-pool.conf 100} {/etc/sysctl.conf 3}]",
		keptPool + "-- proc/cmdline --\nhugepagesz=2M hugepages=1:512 hugepagesz=1G hugepages=4\n": "" +
			"hugepages-1048576kB/nr_hugepages 0>4 [{the kernel's command line 4}]; " +
			"hugepages-2048kB/nr_hugepages 100>100 [{the kernel's command line 512} {/etc/sysctl.d/50-pool.conf 100}]",
		keptPool + "-- proc/cmdline --\nthp_anon=16K-64K:always\n": "" +
			"hugepages-2048kB/enabled inherit>never [{the kernel's command line never}]; " +
			"hugepages-64kB/enabled never>always [{the kernel's command line always}]",
		"-- etc/tmpfiles.d/a.conf --\nw /sys/devices/system/node/node*/hugepages/hugepages-2048kB/nr_hugepages - - - - 100\n": "",
		keptPool + "-- etc/tmpfiles.d/a.conf --\nw /sys/kernel/mm/transparent_hugepage/defrag - - - - defer\n" +
			"-- etc/tmpfiles.d/b.conf --\nw /sys/kernel/mm/transparent_hugepage/defrag - - - - never\n" +
			"w /sys/kernel/mm/transparent_hugepage/enable - - - - never\n": "" +
			"transparent_hugepage/defrag madvise>defer [{/etc/tmpfiles.d/b.conf never} {/etc/tmpfiles.d/a.conf defer}]; " +
			"transparent_hugepage/enable >never [{/etc/tmpfiles.d/b.conf never}]",
		keptPool + tunedOff: "hugepages-2048kB/nr_hugepages 100>100 " +
			"[{/usr/lib/tuned/database/tuned.conf 7} {/etc/sysctl.d/50-pool.conf 100}]; " +
			"transparent_hugepage/enabled madvise>never [{/usr/lib/tuned/database/tuned.conf never}]",
		tunedOff + "-- proc/cmdline --\ntransparent_hugepage=madvise\n": "hugepages-2048kB/nr_hugepages 100>7 " +
			"[{/usr/lib/tuned/database/tuned.conf 7}]",
		keptPool + tunedOff + "-- usr/lib/systemd/system/tuned.service --\n": "",
	} {
		fs := unpack(t, bootedHost+files)
		host, err := fs.Host(4 * kib)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, setting := range fs.NextBootSettings(host) {
			parts := strings.Split(setting.File, "/")
			name := strings.Join(parts[len(parts)-2:], "/")
			got = append(got, fmt.Sprintf("%s %s>%s %v", name, setting.InForce, setting.NextBoot, setting.Sources))
		}
		equal(t, files, strings.Join(got, "; "), want)
	}
}

func TestGrubsScriptsComeInTheOrderInWhichItReadsThem(t *testing.T) {
	fs := unpack(t, "-- etc/default/grub.d/a.cfg --\nB=2\n-- etc/default/grub --\nA=1\n-- etc/default/grub.d/a.bak --\nC=3\n")
	equal(t, "the scripts", fmt.Sprint(fs.GrubScripts()), "[{/etc/default/grub A=1} {/etc/default/grub.d/a.cfg B=2}]")
}

func FuzzSegmentsAndNumaMaps(f *testing.F) {
	f.Add("key shmid size nattch atime rss\n0 3 4096 1 0 4096\n")
	f.Add("7f00 default file=/anon_hugepage huge anon=3 N0=1 N1=2 kernelpagesize_kB=2048\n")
	f.Fuzz(func(t *testing.T, content string) {
		lines := strings.Count(content, "\n") + 1
		if len(parseSegments(content)) >= lines || len(parseHugePagesByNode(content)) > lines {
			t.Error("there are more rows than lines")
		}
	})
}
