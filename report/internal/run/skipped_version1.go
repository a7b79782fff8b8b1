package run

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// A run file of version 1 has only a sentence and a command for each skip. So the THP sizes that are
// off for one cause can be found only in that text, by the folder that it names for each size.
var sizeFolder = regexp.MustCompile(`hugepages-(\d+)kB`)

// version1Cause is equal for skips whose words differ only in the size's folder.
func version1Cause(skip results.Skip) results.Cause {
	return results.Cause{Detail: sizeFolder.ReplaceAllString(skip.Reason+"\n"+skip.Enable, "")}
}

func (g gap) explainVersion1() (reason, command string) {
	var sizes []string
	for _, skip := range g {
		if folder := sizeFolder.FindStringSubmatch(skip.Enable); folder != nil {
			sizes = lists.AppendNew(sizes, folder[1])
		}
	}
	if len(sizes) < 2 {
		return g[0].Reason, g[0].Enable
	}
	reason = sizeFolder.ReplaceAllString(g[0].Reason, "hugepages-*")
	command = sizeFolder.ReplaceAllString(g[0].Enable, "hugepages-{"+strings.Join(sizes, ",")+"}kB")
	return reason, command
}
