package experiment

import (
	"strings"

	"github.com/pagebench/pagebench/results"
)

// specimen is a process of some software, with what that software really does. Its sizes and flags are those of
// real processes, where the manual's table says that the software was run.
type specimen struct {
	name    string
	recipe  string // the one that it stands for
	command string // the program's path, and its arguments
	// variables is its environment, and libraries the names of those that it loads besides glibc.
	variables, libraries string
	// files has the telling content of its program, its libraries and its configuration, by their names.
	files map[string]string

	// memory is where most of its data is. Its other mappings follow.
	memory []results.Mapping
	// advisesWith is the switch that makes it advise that memory: itself if it needs none, and "" if there is none.
	advisesWith string
	// advisesUnder lists the top-level modes under which the switch works. It is empty if it does not read that.
	advisesUnder string
	// poolsWith is the switch that puts it on a pool of 2M pages, or "", and poolPages what it then needs.
	poolsWith string
	poolPages uint64
	// isManual means that its switch is not one that exec passes unasked.
	isManual bool
}

const itself = "(no switch)"

func private(start uint64, bytes results.Size) results.Mapping {
	return results.Mapping{Extent: results.Extent{Start: start, Bytes: bytes}, Kind: results.AnonymousMapping, Writable: true}
}

const high = 0x7f0000200000 // on a 2M boundary, but not on that of an arena

func brk(bytes results.Size) results.Mapping {
	mapping := private(0x550000000000, bytes)
	mapping.Kind = results.HeapMapping
	return mapping
}

func unreserved(start uint64, bytes results.Size) results.Mapping {
	mapping := private(start, bytes)
	mapping.Unreserved = true
	return mapping
}

func segment(name string, bytes results.Size) results.Mapping {
	mapping := private(0x7e0000000000, bytes)
	mapping.Name = name
	mapping.Object = name
	mapping.Shared = true
	mapping.Kind = results.SharedMapping
	mapping.Segment = true
	if strings.HasPrefix(name, "/dev/shm/") {
		mapping.Kind = results.FileMapping
		mapping.Segment = false
		mapping.Tmpfs = &results.Tmpfs{MountPoint: "/dev/shm", Huge: "never"}
	}
	return mapping
}

func only(mappings ...results.Mapping) []results.Mapping { return mappings }

const (
	glibcPool    = "GLIBC_TUNABLES=glibc.malloc.hugetlb=2097152"
	jemallocCode = "<jemalloc>\x00MALLOC_CONF\x00metadata_thp"
)

var specimens = []specimen{
	{
		name: "C", recipe: "glibc", command: "/bin/app", memory: only(brk(200 * mib)),
		advisesWith: "GLIBC_TUNABLES=" + advises, advisesUnder: "madvise", poolsWith: glibcPool, poolPages: 100,
	},
	{
		name: "threaded C", recipe: "glibc", command: "/bin/app",
		memory: only(unreserved(0x7f7238000000, 128*mib), unreserved(0x7f7240000000, 128*mib),
			unreserved(0x7f7248000000, 65524*kib),
			unreserved(0x7f7230000000, 404*kib), brk(132*kib)),
		advisesWith: "GLIBC_TUNABLES=" + advises + ":glibc.malloc.top_pad=67108864", advisesUnder: "madvise",
		poolsWith: glibcPool, poolPages: 161,
	},
	{
		name: "jemalloc with a prefix", recipe: "jemalloc", command: "/bin/app", memory: only(unreserved(high, 200*mib)),
		files:       map[string]string{"app": jemallocCode + "\x00_RJEM_MALLOC_CONF\x00"},
		advisesWith: "_RJEM_MALLOC_CONF=thp:always", advisesUnder: "madvise",
	},
	{
		name: "mimalloc 2.0", recipe: "mimalloc", command: "/bin/app", libraries: "libmimalloc.so.2.0",
		files: map[string]string{"libmimalloc.so.2.0": "large_os_pages"}, memory: only(unreserved(high, 224*mib)),
		advisesWith: "MIMALLOC_LARGE_OS_PAGES=2 MIMALLOC_EAGER_COMMIT_DELAY=0",
		poolsWith:   "MIMALLOC_LARGE_OS_PAGES=1 MIMALLOC_EAGER_COMMIT_DELAY=0", poolPages: 112,
	},
	{
		name: "mimalloc 3.4", recipe: "mimalloc", command: "/bin/app", libraries: "libmimalloc.so.3.4",
		files:       map[string]string{"libmimalloc.so.3.4": "allow_large_os_pages allow_thp"},
		memory:      only(unreserved(high, results.GiB)),
		advisesWith: itself, poolsWith: "MIMALLOC_ALLOW_LARGE_OS_PAGES=1", poolPages: 512,
	},
	{name: "musl", recipe: "musl", command: "/bin/app", libraries: "ld-musl-x86_64.so.1", memory: only(private(high, 200*mib))},
	{
		name: "gperftools", recipe: "tcmalloc", command: "/bin/app", libraries: "libtcmalloc.so.4", memory: only(brk(200 * mib)),
		poolsWith: "TCMALLOC_MEMFS_MALLOC_PATH", poolPages: 100, isManual: true,
	},
	{name: "Go", recipe: "go", command: "/bin/app", memory: only(private(0xc000000000, 200*mib))},
	{
		name: "CPython", recipe: "python", command: "/usr/bin/python3.11", memory: only(private(high, 200*mib)),
		advisesWith: "PYTHONMALLOC=malloc GLIBC_TUNABLES=" + advises, advisesUnder: "madvise",
		poolsWith: "PYTHONMALLOC=malloc " + glibcPool, poolPages: 100, isManual: true,
	},
	{
		name: "free-threaded CPython", recipe: "python", command: "/usr/bin/python3.14t",
		memory:      only(unreserved(high, results.GiB)),
		advisesWith: "MIMALLOC_ALLOW_LARGE_OS_PAGES=2", poolsWith: "MIMALLOC_ALLOW_LARGE_OS_PAGES=1", poolPages: 512,
	},
	{
		name: "Node.js", recipe: "node", command: "/usr/bin/node", memory: only(private(high, 200*mib+4*kib)),
		advisesWith: "GLIBC_TUNABLES=" + advises, advisesUnder: "madvise", poolsWith: glibcPool, poolPages: 101,
	},
	{
		name: "G1", recipe: "hotspot", command: "/bin/java -Xmx1g Main", libraries: "libjvm.so",
		memory:      only(private(0xc0000000, 512*mib), unreserved(0x7f7238000000, 20*mib)),
		advisesWith: "-XX:+UseTransparentHugePages", advisesUnder: "madvise", poolsWith: "-XX:+UseLargePages", poolPages: 651,
	},
	{
		name: "ZGC", recipe: "hotspot", command: "/bin/java -XX:+UseZGC -Xmx2g Main", libraries: "libjvm.so",
		memory:      only(segment("/memfd:java_heap (deleted)", 512*mib)),
		advisesWith: "-XX:+UseTransparentHugePages", poolsWith: "-XX:+UseLargePages", poolPages: 1144,
	},
	{
		name: "OpenJ9", recipe: "openj9", command: "/bin/java -Xmx1g Main", libraries: "libjvm.so libj9vm29.so",
		memory:      only(private(0xc0000000, 512*mib)),
		advisesWith: itself, advisesUnder: "madvise", poolsWith: "-Xlp:objectheap:pagesize=2M,strict", poolPages: 512,
	},
	{
		name: ".NET", recipe: "dotnet", command: "/bin/dotnet app.dll", libraries: "libcoreclr.so",
		variables: "DOTNET_GCHeapHardLimit=0x20000000",
		memory:    only(private(high, 200*mib), segment("/memfd:doublemapper", 4*mib)),
		poolsWith: "DOTNET_GCLargePages=1", poolPages: 512,
	},
	{
		name: ".NET with its limit in a file", recipe: "dotnet", command: "/srv/app", libraries: "libcoreclr.so app.dll",
		files: map[string]string{
			"app.runtimeconfig.json": `{"runtimeOptions": {"configProperties": {"System.GC.HeapHardLimit": 209715200}}}`,
		},
		memory: only(private(high, 100*mib)), poolsWith: "DOTNET_GCLargePages=1", poolPages: 200,
	},
	{
		name: ".NET without a limit", recipe: "dotnet", command: "/srv/app", libraries: "libcoreclr.so",
		memory:    only(private(high, 100*mib)),
		poolsWith: "DOTNET_GCHeapHardLimit DOTNET_GCLargePages=1", poolPages: 50, isManual: true,
	},
	{
		name: "Redis", recipe: "redis", command: "/usr/bin/redis-server", libraries: "libjemalloc.so.2",
		files: map[string]string{"libjemalloc.so.2": jemallocCode}, memory: only(unreserved(high, 200*mib)),
		advisesWith: "MALLOC_CONF=thp:always", advisesUnder: "madvise",
	},
	{
		name: "memcached", recipe: "memcached", command: "/usr/bin/memcached", memory: only(private(high, 200*mib+4*kib)),
		advisesWith: "-L", advisesUnder: "madvise always", poolsWith: glibcPool, poolPages: 101, isManual: true,
	},
	{
		name: "PostgreSQL", recipe: "postgresql", command: "/usr/bin/postgres",
		memory:    only(segment("/dev/zero", 552*mib), brk(8*mib)),
		poolsWith: "huge_pages=on", poolPages: 276, isManual: true,
	},
	{
		name: "Oracle under MEMORY_TARGET", recipe: "oracle", command: "/u01/bin/oracle",
		memory:    only(segment("/dev/shm/ora_DEMO_1_0", 512*mib)),
		poolsWith: "USE_LARGE_PAGES=ONLY", poolPages: 256, isManual: true,
	},
	{
		name: "MariaDB on glibc", recipe: "mysql", command: "/usr/sbin/mariadbd",
		memory: only(private(0x771913000000, 1064960*kib), private(0x7f1919000000, 16*mib), private(0x7f191c5c1000, 256252*kib),
			private(0x7f191a921000, 8820*kib), brk(6360*kib)),
		poolsWith: "large-pages", poolPages: 655, isManual: true,
	},
	{
		name: "MariaDB on jemalloc", recipe: "mysql", command: "/usr/sbin/mariadbd", libraries: "libjemalloc.so.2",
		memory: only(private(0x775242800000, results.GiB), private(0x77523ee00000, 32*mib), private(0x7f52455c2000, 125176*kib),
			private(0x7f524f2d9000, 107164*kib), unreserved(0x7f524d000000, 34*mib)),
		poolsWith: "large-pages", poolPages: 645, isManual: true,
	},
	{
		name: "MongoDB 8", recipe: "mongodb", command: "/usr/bin/mongod", files: map[string]string{"mongod": "max_ptes_none"},
		memory: only(private(high, 200*mib)),
	},
	{
		name: "QEMU", recipe: "qemu", command: "/usr/bin/qemu-system-x86_64 -m 1G",
		memory:      only(private(high, results.GiB), brk(20*mib)),
		advisesWith: itself, poolsWith: "memory-backend-memfd,id=ram,size=1G,hugetlb=on", poolPages: 512, isManual: true,
	},
}
