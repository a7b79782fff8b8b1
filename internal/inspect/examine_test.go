package inspect_test

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/inspect/inspection"
	"github.com/pagebench/pagebench/results"
)

func smapsEntry(head string, sizeKiB, residentKiB, thpKiB, eligible int, flags string) string {
	return fmt.Sprintf(`%s
Size:           %8d kB
KernelPageSize:        4 kB
Rss:            %8d kB
Pss:            %8[3]d kB
Anonymous:      %8[3]d kB
AnonHugePages:  %8d kB
Shared_Hugetlb:        0 kB
Private_Hugetlb:       0 kB
THPeligible:    %d
VmFlags: %s
`, head, sizeKiB, residentKiB, thpKiB, eligible, flags)
}

var (
	pastedSmaps = smapsEntry("00400000-00500000 r-xp 00000000 08:01 77      /opt/my app/<b>server", 1024, 512, 0, 0, "rd ex") +
		smapsEntry("01000000-05000000 rw-p 00000000 00:00 0       [heap]", 65536, 61440, 0, 0, "rd wr") +
		smapsEntry("7f0000000000-7f0002800000 rw-p 00000000 00:00 0", 40960, 40960, 40960, 1, "rd wr hg") +
		smapsEntry("7ffc00000000-7ffc00021000 rw-p 00000000 00:00 0   [stack]", 132, 16, 0, 0, "rd wr gd")
	pastedMeminfo = `MemTotal:       16384000 kB
AnonPages:       4096000 kB
AnonHugePages:   1024000 kB
HugePages_Total:    1000
HugePages_Free:      900
HugePages_Rsvd:      700
HugePages_Surp:        0
Hugepagesize:       2048 kB
Hugetlb:         6242304 kB
`
	pastedStatus = "Name:\tserver\nPid:\t42\nVmRSS:\t  102928 kB\nVmPTE:\t     300 kB\nHugetlbPages:\t    2048 " +
		"kB\nTHP_enabled:\t0\n"
	pastedRollup = "00400000-7ffc00021000 ---p 00000000 00:00 0  [rollup]\n" +
		"Rss: 102928 kB\nAnonHugePages: 40960 kB\nShared_Hugetlb: 0 kB\nPrivate_Hugetlb: 2048 kB\n"
)

func examined(t *testing.T, text string) *inspected.Inspection {
	t.Helper()
	found, err := inspect.ExamineText(inspect.Paste{Name: "paste", Text: strings.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// shown returns the first screen on one line.
func shown(t *testing.T, text string) string {
	t.Helper()
	var out strings.Builder
	if err := inspection.Write(&out, examined(t, text), doc.Summary); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(out.String()), " ")
}

func TestAPasteSaysWhatItShowsAndWhatItCannot(t *testing.T) {
	oldKernel := regexp.MustCompile(`(?m)^(THPeligible|VmFlags|.*Hugetlb).*\n`).ReplaceAllString(pastedSmaps, "")
	cut := pastedSmaps[:strings.Index(pastedSmaps, "AnonHugePages:     40960")+len("AnonHugePages:     40")]
	for text, wanted := range map[string][]string{
		pastedSmaps: {
			"Large pages (thp:2M) hold 39% of the 101 MiB resident in <b>server. The other 60.5 MiB is on 4K.",
			"[heap] 64 MiB 60 MiB 0% ? not advised", "smaps does not show THP below 2M",
		},
		pastedSmaps + pastedStatus:               {"in server (42)", "? off for the process"},
		pastedSmaps + "always madvise [never]\n": {"? off for the host", "enabled is never"},
		oldKernel:                                {"hold 39%", "? unknown", "does not show the host's switches"},
		oldKernel + "[always] madvise never\n":   {"? not yet collapsed", "Wait for khugepaged, or"},
		cut:                                      {"all of the 60.5 MiB", "The last line is cut off", "only a part"},
		pastedRollup:                             {"hold 40% of the 103 MiB", "on thp:2M (40 MiB), 1% on hugetlb (2 MiB)"},
		pastedStatus:                             {"Of the 103 MiB resident in server (42): 1% on hugetlb", "THP_enabled is 0"},
		pastedSmaps + pastedMeminfo:              {"hold 39%", "The host: The hugetlb pool", "1000 MiB of 3.91 GiB (25%)"},
		"HugePages_Total: 10\nHugePages_Free: 10": {"how many are reserved", "may be cut off", "other sizes cannot be seen"},
		pastedMeminfo: {
			"The hugetlb pool of 2M pages has 1000 pages (1.95 GiB): 100 used, 700 reserved and 200 really available.",
			"Pools of other sizes hold 4 GiB.",
		},
		"Node 0 HugePages_Total: 8\nNode 0 HugePages_Free: 2\nNode 1 HugePages_Total: 4\nNode 1 HugePages_Free: 4\n": {
			"has 12 pages, with 6 used",
		},
	} {
		got := shown(t, text)
		for _, want := range wanted {
			if !strings.Contains(got, want) {
				t.Errorf("%q is missing from: %s", want, got)
			}
		}
	}
}

func TestAPasteReadsTheSameHoweverItWasCopied(t *testing.T) {
	eachLine := func(prefix string) func(string) string {
		return func(text string) string { return regexp.MustCompile(`(?m)^.`).ReplaceAllString(text, prefix+"$0") }
	}
	replacing := func(pattern, with string) func(string) string {
		return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
	}
	changes := map[string]func(string) string{
		"CRLF":            replacing(`\n`, "\r\n"),
		"blank lines":     replacing(`\n`, " \n\n"),
		"no-break spaces": replacing(`  `, "\u00a0\u00a0"),
		"tabs":            replacing(`  +`, "\t"),
		"coloured":        replacing(`Huge`, "\x1b[01;31m\x1b[K$0\x1b[m\x1b[K"),
		"indented":        eachLine("    "),
		"quoted":          eachLine("> > "),
		"numbered":        eachLine("    12\t"),
		"grep's names":    eachLine("/proc/42/smaps:"),
		"byte-order mark": func(text string) string { return "\ufeff" + text },
		"prose": func(text string) string {
			return "Hi all,\nName: Pat\nSize: far too large!\n```\nroot@db1:~# cat /proc/42/smaps\n" + text + "$ \n```\nWhy?"
		},
		"UTF-16": func(text string) string {
			encoded, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
			return string(encoded)
		},
	}
	for _, text := range []string{pastedSmaps, pastedMeminfo, pastedRollup, pastedStatus + pastedSmaps + pastedMeminfo} {
		for name, change := range changes {
			wantSameReading(t, name, text, change(text))
		}
	}
	for _, text := range newerPastes {
		for name, change := range changes {
			if name != "numbered" && name != "grep's names" { // People do that only to files of fields.
				wantSameReading(t, name, text, change(text))
			}
		}
	}
}

// wantSameReading allows prose to name the process, and wants it to be mentioned as not used.
func wantSameReading(t *testing.T, change, original, changed string) {
	t.Helper()
	want := examined(t, original)
	got := examined(t, changed)
	if isProse := change == "prose"; isProse != (len(got.Unused) > 0) {
		t.Errorf("%s: the unused lines are %+v", change, got.Unused)
	}
	got.Unused = nil
	pid := regexp.MustCompile(`"pid":(0|42),`)
	gotJSON, _ := json.Marshal(got)
	wantJSON, _ := json.Marshal(want)
	if pid.ReplaceAllString(string(gotJSON), "") != pid.ReplaceAllString(string(wantJSON), "") {
		t.Errorf("%s:\n got %s\nwant %s", change, gotJSON, wantJSON)
	}
}

func TestAPasteThatWouldBeMisreadIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":            "it has no smaps",
		"hello\x00\n": "it has no smaps",
		"12: sh\nAddress Kbytes RSS Dirty Mode Mapping\n0000000000400000 4 4 0 r-x-- sh\n": "run pmap -XX on Linux",
		"HugePages_Total: 1 024\nHugePages_Free: 0\n":                                      "HugePages_Total has the value",
		pastedSolaris + pastedMeminfo:                                                      "both Linux and Solaris",
		"00400000-00500000 r-xp 00000000 08:01 77 /bin/x\n":                                "not maps",

		"AnonHugePages: 0 kB\nAnonHugePages: 2048 kB\nAnonHugePages: 0 kB\n": "lines of smaps without their mappings",
		strings.Replace(pastedSmaps, "61440 kB", "61,440 kB", 1):             `line 15: Rss has the value "61,440 kB"`,

		strings.Replace(pastedSmaps, "61440 kB", "99999 kB", 1):                "more memory than fits",
		strings.Replace(pastedMeminfo, "Free:      900", "Free:     1900", 1):  "more free pages than pages",
		strings.Replace(pastedMeminfo, "2048 kB\nHugetlb", "2 MB\nHugetlb", 1): "Hugepagesize has the value",
	} {
		_, err := inspect.ExamineText(inspect.Paste{Name: "paste", Text: strings.NewReader(text)})
		if err == nil || !strings.HasPrefix(err.Error(), "paste: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheNamesOfMappingsStayText(t *testing.T) {
	found := examined(t, strings.Replace(pastedSmaps, "<b>server", "<b>[x](y)\x1b[2J", 1))
	for format, unwanted := range map[doc.Format]string{
		doc.Summary: "\x1b", doc.HTML: "<b>", "markdown": "[x](y)", doc.JSON: "\x1b",
	} {
		var out strings.Builder
		if err := inspection.Write(&out, found, format); err != nil || strings.Contains(out.String(), unwanted) {
			t.Errorf("%s: %v\n%s", format, err, &out)
		}
	}
}

func FuzzExamineText(f *testing.F) {
	fuzzPastes(f, pastedSmaps+pastedStatus, pastedMeminfo, pastedRollup, pastedSmaps+pastedSmaps)
}

func fuzzPastes(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		found, err := inspect.ExamineText(inspect.Paste{Text: strings.NewReader(text)})
		if err != nil {
			return
		}
		for _, mapping := range found.Mappings {
			if mapping.ResidentBytes > mapping.Bytes || mapping.LargeBytes > mapping.ResidentBytes+2 { // Two shares are rounded.
				t.Errorf("%+v", mapping)
			}
		}
		for _, format := range []doc.Format{doc.Summary, doc.JSON} {
			if err := inspection.Write(io.Discard, found, format); err != nil {
				t.Error(err)
			}
		}
	})
}

// Many kernels call a segment private in each process, where the processes share its page tables.
func TestASharedSegmentCountsOnceWhateverSmapsCallsIt(t *testing.T) {
	const segment = "7f0000000000-7f0040000000 rw-s 00000000 00:0f 9 /anon_hugepage (deleted)\nKernelPageSize: " +
		"2048 kB\nRss: 0 kB\n" +
		"AnonHugePages: 0 kB\nShared_Hugetlb: 0 kB\nPrivate_Hugetlb: 1048576 kB\n"
	found, err := inspect.ExamineText(inspect.Paste{Name: "paste", Text: strings.NewReader(strings.Repeat(segment, 3))})
	if err != nil || found.Processes != 3 || *found.ResidentBytes != results.GiB {
		t.Errorf("%v, %+v", err, found)
	}
}

func TestAPasteShowsLockedMemoryOnlyWhereItTells(t *testing.T) {
	const (
		mapping = "7f0000000000-7f0000400000 rw-p 00000000 00:00 0\nRss: 4096 kB\nPss: 2048 kB\nShared_Dirty: " +
			"4096 kB\nLocked: 2048 kB\n"
		rollup = "00400000-7ffc00000000 ---p 00000000 00:00 0 [rollup]\nRss: 4096 kB\n"
	)
	for text, want := range map[string]string{
		mapping + "VmFlags: rd wr lo\n":            "4M [{forked 4M}]",
		mapping + "VmFlags: rd wr\n":               "0",
		mapping:                                    "<nil>",
		rollup + "Pss: 4096 kB\nLocked: 1024 kB\n": "1M",
		rollup + "Pss: 2048 kB\nLocked: 2048 kB\n": "4M",
		rollup + "Pss: 2048 kB\nLocked: 1024 kB\n": "<nil>",
	} {
		found, err := inspect.ExamineText(inspect.Paste{Text: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(found.LockedBytes)
		if found.Locking != nil {
			got += fmt.Sprint(" ", found.Locking.Hazards)
		}
		if got != want {
			t.Errorf("got %s, want %s, for:\n%s", got, want, text)
		}
	}
}
