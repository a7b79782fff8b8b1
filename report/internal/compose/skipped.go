package compose

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

var sizeFolder = regexp.MustCompile(`hugepages-(\d+)kB`)

// gap is the skips that share a cause.
type gap struct {
	first     results.Skip
	regions   []results.Region
	pages     []results.Pages
	workloads []results.Workload
	folders   []string // the sizes in the commands' paths
}

func appendNew[Name ~string](names []Name, name Name) []Name {
	if name == "" || slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

// notMeasured says each cause once. Skips that differ only in a size's folder are one cause, with
// one command for them all.
func notMeasured(skips []results.Skip) doc.List {
	var gaps []*gap
	byCause := map[string]*gap{}
	for _, skip := range skips {
		cause := sizeFolder.ReplaceAllString(fmt.Sprint(skip.Reason, "\n", skip.Enable, skip.Workload == ""), "")
		if byCause[cause] == nil {
			byCause[cause] = &gap{first: skip}
			gaps = append(gaps, byCause[cause])
		}
		same := byCause[cause]
		same.regions = appendNew(same.regions, skip.Region)
		same.pages = appendNew(same.pages, skip.Pages)
		same.workloads = appendNew(same.workloads, skip.Workload)
		if folder := sizeFolder.FindStringSubmatch(skip.Enable); folder != nil {
			same.folders = appendNew(same.folders, folder[1])
		}
	}
	var list doc.List
	for _, same := range gaps {
		list = append(list, same.item())
	}
	return list
}

func (g *gap) item() doc.Item {
	subject := words.List(g.pages, "and") + " on " + words.List(g.regions, "and")
	if len(g.workloads) > 0 {
		subject = words.List(g.workloads, "and") + " with " + subject
	}
	reason := g.first.Reason
	command := g.first.Enable
	if len(g.folders) > 1 {
		reason = sizeFolder.ReplaceAllString(reason, "hugepages-*")
		command = sizeFolder.ReplaceAllString(command, "hugepages-{"+strings.Join(g.folders, ",")+"}kB")
	}
	if command != "" {
		reason += ". To enable it"
		return doc.Item{Text: subject + ": " + reason + ":", Command: command}
	}
	return doc.Item{Text: subject + ": " + reason + "."}
}
