package run

import (
	"path"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// gap is the skips that share a cause.
type gap []results.Skip

// gapKey is equal for the skips of one gap.
type gapKey struct {
	cause    results.Cause
	wholeArm bool
}

func keyOfSkip(skip results.Skip) gapKey {
	key := gapKey{wholeArm: skip.Workload == ""}
	if skip.Cause == nil {
		key.cause = version1Cause(skip)
		return key
	}
	key.cause = *skip.Cause
	if hasOwnSwitch(key.cause) {
		// Most hosts have many THP sizes off. They are one cause, with one command for them all.
		key.cause.Name = path.Base(key.cause.Name)
		key.cause.FixFile = ""
	}
	return key
}

// hasOwnSwitch reports whether the cause is a THP size that its own setting keeps off.
func hasOwnSwitch(cause results.Cause) bool {
	isOfOneSize := strings.Contains(cause.Name, "/hugepages-")
	return cause.Code == results.THPOff && isOfOneSize && strings.HasSuffix(cause.FixFile, "/"+cause.Name)
}

// notMeasured says each cause once.
func notMeasured(skips []results.Skip) doc.List {
	var list doc.List
	for _, alike := range lists.GroupBy(skips, keyOfSkip) {
		list = append(list, gap(alike).item(keyOfSkip(alike[0]).cause))
	}
	return list
}

func (g gap) item(shared results.Cause) doc.Item {
	reason, command := g.explain(shared)
	if command != "" {
		step := strings.TrimSpace("To enable it " + boot.UntilFor(results.Host{}, command))
		return doc.Item{Text: g.subject() + ": " + reason + ". " + step + ":", Command: command}
	}
	return doc.Item{Text: g.subject() + ": " + reason + "."}
}

// subject says what is missing: "lock with 4K and thp:2M on heap".
func (g gap) subject() string {
	var regions []results.Region
	var pages []results.Pages
	var workloads []results.Workload
	for _, skip := range g {
		regions = lists.AppendNew(regions, skip.Region)
		pages = lists.AppendNew(pages, skip.Pages)
		workloads = lists.AppendNew(workloads, skip.Workload)
	}
	subject := words.List(words.Strings(pages), "and")
	if !slices.Equal(regions, []results.Region{results.Program}) {
		subject += " on " + words.List(words.Strings(regions), "and")
	}
	if len(workloads) > 0 {
		return words.List(words.Strings(workloads), "and") + " with " + subject
	}
	return subject
}

// explain returns the reason and the command that serve for all the gap's skips.
func (g gap) explain(shared results.Cause) (reason, command string) {
	if g[0].Cause == nil {
		return g.explainVersion1()
	}
	var files []string
	for _, skip := range g {
		files = lists.AppendNew(files, skip.Cause.FixFile)
	}
	if len(files) < 2 {
		return g[0].Cause.String(), g[0].Enable
	}
	shared.Name = thp.Prefix + "hugepages-*/" + shared.Name
	return shared.String(), teeCommand(shared.FixValue, files)
}

// teeCommand writes one value to several of the kernel's files.
func teeCommand(value string, files []string) string {
	command := "echo " + text.Quote(value) + " | sudo tee"
	for _, file := range files {
		command += " " + text.Quote(file)
	}
	return command
}
