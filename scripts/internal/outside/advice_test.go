//go:build integration && linux

package outside

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/scripts/internal/setting"
)

// These tests do what a user would: they read the advice that is printed for a real program, and follow it.

// realProgram is a script that starts a program with the variables in $WITH and the arguments in $FLAGS.
// It prints "ready" once the program has its data, and ends it at the end of its input.
type realProgram struct {
	script string
	// What is to be tried. A program that advises by itself gets THP with no advice to follow.
	onTHP, onPool, advisesItself bool
}

// serverScript runs a server until the end of the input. The command until succeeds once the server has its data.
func serverScript(server, until string) string {
	return fmt.Sprintf(`env $WITH %s $FLAGS >log 2>&1 & server=$!
		until %s >/dev/null 2>&1; do kill -0 $server || exec cat log; sleep 0.2; done
		echo ready; read -r _; kill $server; wait`, server, until)
}

var printedStep = regexp.MustCompile(`(?:[Ss]tart it with|\b[Ss]et) (\S.*?)(?:, for |[.;](?: |$))`)

// start follows the step in the advice, which may be empty.
func (p realProgram) start(t *testing.T, advice string) (pid int, stop func()) {
	t.Helper()
	var variables, flags []string
	if step := printedStep.FindStringSubmatch(advice); step != nil {
		for _, word := range strings.Fields(step[1]) {
			switch {
			case regexp.MustCompile(`^[A-Z][A-Za-z_]+=`).MatchString(word):
				variables = append(variables, word)
			case word == "large-pages":
				flags = append(flags, "--"+word)
			default:
				flags = append(flags, word)
			}
		}
	}
	command := exec.Command("sh", "-c", p.script)
	command.Env = append(os.Environ(), "WITH="+strings.Join(variables, " "), "FLAGS="+strings.Join(flags, " "))
	return held(t, command)
}

func inspectionOf(t *testing.T, pid int) (found inspected.Inspection) {
	t.Helper()
	check(t, json.Unmarshal(must(pagebench(fmt.Sprint("inspect --format json ", pid)).Output()), &found))
	return found
}

// mainDiagnosis returns the diagnosis that has a remedy and is about the most memory, or nil.
func mainDiagnosis(found inspected.Inspection) (main *results.Diagnosis) {
	bytesOf := map[string]results.Size{}
	for _, group := range found.Groups {
		diagnosis := group.Diagnosis
		if diagnosis == nil || diagnosis.Remedy == "" {
			continue
		}
		bytesOf[diagnosis.Remedy] += group.ResidentBytes - group.LargeBytes
		if main == nil || bytesOf[diagnosis.Remedy] > bytesOf[main.Remedy] {
			main = diagnosis
		}
	}
	return main
}

// shareOfOwner returns the part of one owner's memory that is on large pages. Pieces that no large page fits in are left out.
func shareOfOwner(found inspected.Inspection, owner string) float64 {
	all := *found.LargeBytes
	for _, group := range found.Groups {
		if group.Diagnosis != nil && group.Diagnosis.Facts.Owner == owner && group.Diagnosis.Cause != results.TooSmall {
			all += group.ResidentBytes - group.LargeBytes
		}
	}
	return float64(*found.LargeBytes) / float64(max(all, 1))
}

// paste runs the commands that change the host, and puts each setting back at the end of the test.
func paste(t *testing.T, commands string) {
	t.Helper()
	for _, write := range regexp.MustCompile(`echo (\S+) \| sudo tee (\S+)`).FindAllStringSubmatch(commands, -1) {
		before := thp.Chosen(strings.TrimSpace(string(must(os.ReadFile(write[2])))))
		t.Cleanup(func() { check(t, os.WriteFile(write[2], []byte(before), 0)) })
		check(t, os.WriteFile(write[2], []byte(write[1]), 0))
	}
}

func wantOnLargePages(t *testing.T, found inspected.Inspection, owner, advice string) {
	t.Helper()
	share := shareOfOwner(found, owner)
	t.Logf("%.1f%% of the memory of %s, and %.1f%% of all %s, after: %.300s",
		100*share, owner, 100*float64(*found.LargeBytes)/float64(*found.ResidentBytes), found.ResidentBytes.Rounded(), advice)
	if share < 0.9 {
		t.Errorf("under 90%% is on large pages; %+v", mainDiagnosis(found))
	}
}

func (p realProgram) followToTHP(t *testing.T, owner string) {
	pid, stop := p.start(t, "")
	before := inspectionOf(t, pid)
	stop()
	if p.advisesItself {
		wantOnLargePages(t, before, owner, "no advice")
		return
	}
	diagnosis := mainDiagnosis(before)
	if diagnosis == nil || diagnosis.Facts.Owner != owner {
		t.Fatalf("the advice is not about %s: %+v", owner, diagnosis)
	}
	paste(t, diagnosis.Command)
	after := pastGlibcLapse(diagnosis.Remedy, func() inspected.Inspection {
		pid, stop := p.start(t, diagnosis.Remedy)
		defer stop()
		return inspectionOf(t, pid)
	})
	wantOnLargePages(t, after, owner, diagnosis.Remedy+" "+diagnosis.Command)
}

func (p realProgram) followToPool(t *testing.T, owner string) {
	borrowPool(t)
	pid, stop := p.start(t, "")
	pool := emittedPool(t, pid)
	screen := finish(t, pagebench(fmt.Sprint("plan --pages hugetlb:2M --pid ", pid)), 0)
	stop()
	_, advice, _ := strings.Cut(strings.Join(strings.Fields(screen), " "), "Program: ")
	advice, _, _ = strings.Cut(advice, " pages pool ")

	check(t, setting.Write(poolFile, string(pool)))
	pid, _ = p.start(t, advice)
	wantOnLargePages(t, inspectionOf(t, pid), owner, advice)
	used := must(sys.Host()).Pools[0]
	t.Logf("of %d pages, %d are idle", used.Total, used.Available)
	if used.Available*10 > used.Total {
		t.Error("more than 10% of the pool is idle")
	}
}

// follow tries the advice for the memory of that runtime or allocator.
func (p realProgram) follow(t *testing.T, name, owner string) {
	if p.onTHP {
		t.Run(name+" on THP", func(t *testing.T) { p.followToTHP(t, owner) })
	}
	if p.onPool {
		t.Run(name+" on a pool", func(t *testing.T) { p.followToPool(t, owner) })
	}
}

func threadedC(preload string) string {
	return "exec env LD_PRELOAD=" + preload + " $WITH " + filepath.Join(binaries, "specimen") + " arenas=100 hold"
}

func TestAdviceWorksOnAllocators(t *testing.T) {
	needAdviseMode(t)
	realProgram{script: threadedC(""), onTHP: true, onPool: true}.follow(t, "threaded C", "glibc")
	realProgram{script: threadedC("libjemalloc.so.2"), onTHP: true}.follow(t, "jemalloc", "jemalloc")
	realProgram{script: threadedC("libmimalloc.so.2"), onTHP: true, onPool: true}.follow(t, "mimalloc", "mimalloc")
}

func TestAdviceWorksOnJVMs(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	compileHold(t)
	for name, flags := range map[string]string{
		"G1":  "-XX:+UseG1GC -Xmx1g",
		"ZGC": "-XX:+UseZGC -Xmx2g -Dpadding=" + strings.Repeat("x", 1100) + " -Xms512m",
	} {
		script := "exec java " + flags + " $FLAGS -Xlog:disable -Dblocks=1600 Hold"
		realProgram{script: script, onTHP: true, onPool: true}.follow(t, name, "hotspot")
	}
}

func TestAdviceWorksOnMariaDB(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	const options = "--no-defaults --user=root --datadir=$PWD/data"
	finish(t, exec.Command("sh", "-c", "mariadb-install-db "+options), 0)
	for name, preload := range map[string]string{"glibc": "", "jemalloc": "libjemalloc.so.2"} {
		server := "LD_PRELOAD=" + preload + " mariadbd " + options +
			" --socket=$PWD/s --skip-networking --innodb-buffer-pool-size=1G"
		realProgram{script: serverScript(server, "mariadb-admin --no-defaults -S s ping"), onPool: true}.follow(t, name, "mysql")
	}
}

func TestAdviceWorksOnQEMU(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	// The guest never runs. It is given 300 MiB to load into its memory, and the monitor answers after that.
	check(t, os.WriteFile("data", []byte(strings.Repeat("data", 75<<20)), 0o644))
	finish(t, exec.Command("mkfifo", "in"), 0)
	const script = `: >log
		qemu-system-x86_64 -m 1G -S -nodefaults -display none -monitor stdio \
			-device loader,file=data,addr=0x1000000,force-raw=on $FLAGS <in >log 2>&1 &
		exec 3>in; echo info status >&3
		until grep -q paused log; do kill -0 $! || exec cat log; sleep 0.2; done
		echo ready; read -r _; echo quit >&3; wait`
	realProgram{script: script, onTHP: true, onPool: true, advisesItself: true}.follow(t, "-m 1G", "qemu")
}

// The tests from here on need programs that Debian lacks. CONDA_ENVS is their folder.

func condaPath(path string) string { return filepath.Join(os.Getenv("CONDA_ENVS"), path) }

func TestDownloadedDotNet(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	root := condaPath("dotnet-sdk/lib/dotnet")
	t.Setenv("DOTNET_SYSTEM_GLOBALIZATION_INVARIANT", "1")
	libraries := must(filepath.Glob(root + "/packs/Microsoft.NETCore.App.Ref/*/ref/*"))[0]
	compiler := must(filepath.Glob(root + "/sdk/*/Roslyn/bincore/csc.dll"))[0]
	finish(t, exec.Command(root+"/dotnet", compiler, "-r:"+libraries+"/System.Runtime.dll", "-r:"+libraries+"/System.Console.dll",
		"-out:Hold.dll", filepath.Join(repo, "scripts/testdata/Hold.cs")), 0)
	const config = `{"runtimeOptions": {"rollForward": "LatestMajor",
		"framework": {"name": "Microsoft.NETCore.App", "version": "8.0.0"},
		"configProperties": {"System.GC.HeapHardLimit": 419430400}}}`
	check(t, os.WriteFile("Hold.runtimeconfig.json", []byte(config), 0o644))
	for name, limit := range map[string]string{"a limit in its file": "",
		"a limit of 512 MiB": "DOTNET_GCHeapHardLimit=20000000"} {
		realProgram{script: "exec env " + limit + " $WITH " + root + "/dotnet Hold.dll", onPool: true}.follow(t, name, "dotnet")
	}
}

func TestDownloadedMongoDB(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	const fill = `import os, urllib.parse, pymongo
socket = urllib.parse.quote_plus(os.getcwd() + "/db.sock")
table = pymongo.MongoClient("mongodb://" + socket, serverSelectionTimeoutMS=200).test.rows
table.insert_many({"value": os.urandom(4000)} for _ in range(150000))`
	check(t, os.WriteFile("fill.py", []byte(fill), 0o644))
	server := condaPath("mongodb/bin/mongod") + " --dbpath data --bind_ip $PWD/db.sock --nounixsocket"
	script := "rm -rf data; mkdir data; " + serverScript(server, condaPath("mongodb/bin/python")+" fill.py")
	realProgram{script: script, onTHP: true}.follow(t, "8", "mongodb")
}

func TestDownloadedMimalloc(t *testing.T) {
	needAdviseMode(t)
	// This build does not replace malloc, so only a program that calls it by name uses it.
	t.Chdir(t.TempDir())
	library := condaPath("mimalloc/lib/libmimalloc.so")
	finish(t, exec.Command("gcc", "-Dmalloc=mi_malloc", "-o", "caller", filepath.Join(repo, "scripts/testdata/specimen.c"),
		library, "-Wl,-rpath,"+filepath.Dir(library)), 0)
	caller := realProgram{script: "exec env $WITH ./caller arenas=100 hold", onTHP: true, onPool: true, advisesItself: true}
	caller.follow(t, "called", "mimalloc")
	realProgram{script: threadedC(library), onTHP: true}.follow(t, "only loaded", "glibc")
}

func TestDownloadedFreeThreadedPython(t *testing.T) {
	needAdviseMode(t)
	script := "exec env $WITH " + condaPath("python-freethreading/bin/python") +
		` -c 'x = [(i, str(i)) for i in range(2000000)]; print("ready", flush=True); open(0).read()'`
	realProgram{script: script, onTHP: true, onPool: true}.follow(t, "3.14t", "python")
}
