package hosts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/hosts/fleet"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// A report on many hosts stays about as long as one on a few. The JSON has everything.
const (
	mostKinds    = 12
	mostListed   = 15
	mostNamed    = 4
	mostFacts    = 5
	mostInDetail = 6
)

// fleetReport is the report on several runs.
func fleetReport(f *fleet.Fleet) *doc.Document {
	document := &doc.Document{
		Title:    fmt.Sprintf("Page sizes in %d runs", len(f.Members)),
		Subtitle: "A group has one processor, system, virtualisation, base page, region size, thread count and program.",
	}
	document.Add("Answer", doc.Lead(fleetHeadline(f)), fleetAnswers(f))
	document.Add("Outliers", outlierList(f))
	region := commonRegion(f)
	document.Add("Side by side", sideBySide(f, region)...)
	document.Add("Hosts", kindTable(f))
	document.Add("Findings", fleetFindings(f))
	if len(f.Members) > mostInDetail {
		return document
	}
	for _, member := range f.Members {
		document.Add(member.Label, run.ViewOf(member.Analysis).Excerpt(region, fmt.Sprint("run-", member.Place+1))...)
	}
	return document
}

// shortAnswer is a decision without its figures, so that runs can be counted by it.
type shortAnswer struct {
	outcome decision.Outcome
	pages   results.Pages   // to use
	reason  decision.Reason // only if nothing is known of the gain
}

func shortAnswerOf(member fleet.Member) shortAnswer {
	d := member.Decision()
	answer := shortAnswer{outcome: d.Outcome}
	switch {
	case d.Outcome == decision.Use:
		answer.pages = d.Featured.Pages
	case d.Reason == decision.Emulated || d.Reason == decision.NoLargePage:
		answer.reason = d.Reason
	case d.Reason == decision.NotCompared || d.Reason == decision.TooFewRounds:
		answer.reason = decision.TooFewRounds
	}
	return answer
}

func (a shortAnswer) String() string {
	switch {
	case a.outcome == decision.Use:
		return "use " + string(a.pages)
	case a.outcome == decision.Keep:
		return "change nothing"
	case a.reason == decision.Emulated:
		return "no advice under emulation"
	case a.reason == decision.NoLargePage:
		return "unsettled, as no large page was measured"
	case a.reason == decision.TooFewRounds:
		return "unsettled, as too little was measured"
	}
	return "unsettled"
}

// byAnswer groups the runs by their short answer. The commonest comes first.
func byAnswer(members []fleet.Member) [][]fleet.Member {
	groups := lists.GroupBy(members, shortAnswerOf)
	slices.SortStableFunc(groups, func(a, b []fleet.Member) int { return cmp.Compare(len(b), len(a)) })
	return groups
}

func someHosts(members []fleet.Member) string {
	var labels []string
	for _, member := range members {
		labels = append(labels, member.Label)
	}
	return words.Some(labels, mostNamed)
}

func fleetHeadline(f *fleet.Fleet) string {
	var answers []string
	for _, same := range byAnswer(f.Members) {
		answers = append(answers, fmt.Sprintf("for %d, %s", len(same), shortAnswerOf(same[0])))
	}
	groups := words.Count(len(f.Groups), "group")
	headline := fmt.Sprintf("Of %d runs, in %s: %s.", len(f.Members), groups, strings.Join(answers, "; "))
	if len(f.Outliers) > 0 {
		var names []string
		for _, outlier := range f.Outliers {
			names = append(names, outlier.Label)
		}
		headline += " Unlike their peers: " + words.Some(names, mostNamed) + "."
	}
	return headline
}

func kindName(group *fleet.Group) string {
	if len(group.Members) == 1 {
		return group.Members[0].Label
	}
	return fmt.Sprintf("%s and %d like it", group.Members[0].Label, len(group.Members)-1)
}

func leadingKinds(f *fleet.Fleet) []*fleet.Group { return f.Groups[:min(len(f.Groups), mostKinds)] }

func fleetAnswers(f *fleet.Fleet) doc.List {
	var texts []string
	for _, group := range f.Groups {
		var answers []string
		for _, same := range byAnswer(group.Members) {
			answer := shortAnswerOf(same[0]).String()
			if len(same) < len(group.Members) {
				answer += " (" + someHosts(same) + ")"
			}
			answers = append(answers, answer)
		}
		kind := fmt.Sprintf("%s, %s/%s with %s pages", kindName(group), group.OS, group.Arch, group.BasePage)
		texts = append(texts, kind+": "+strings.Join(answers, "; ")+".")
	}
	return firstOf(texts, mostKinds)
}

// firstOf makes a list of the first few sentences, and says where the others are.
func firstOf(sentences []string, most int) doc.List {
	list := doc.Items(words.FirstSentences(sentences, most)...)
	if len(sentences) > most {
		list[most].Text += " --format json lists all."
	}
	return list
}

// outlierText says how a host stands out, and what is unusual about it.
func outlierText(outlier fleet.Outlier) string {
	text := fmt.Sprintf("%s: %s on %s with %s takes %s the median time of its group of %d",
		outlier.Label, outlier.Workload, outlier.Region, outlier.Pages,
		words.Times(outlier.Ratio), outlier.Peers+1)
	if outlier.Others > 0 {
		text += fmt.Sprintf(", and %d more of its times stand out", outlier.Others)
	}
	var unusual []string
	for _, change := range outlier.Unusual {
		unusual = append(unusual, fmt.Sprintf("%s is %s, not %s", change.Name, change.New, change.Old))
	}
	if len(unusual) == 0 {
		return text + ". Its recorded facts are the usual ones."
	}
	return text + ". Its " + strings.Join(unusual[:min(len(unusual), mostFacts)], "; ") + "."
}

func outlierList(f *fleet.Fleet) doc.List {
	var texts []string
	for _, outlier := range f.Outliers {
		texts = append(texts, outlierText(outlier))
	}
	return firstOf(texts, mostListed)
}

func kindTable(f *fleet.Fleet) doc.Table {
	table := doc.Table{Columns: []string{"hosts", "processor", "system", "kernel", "pages verified"}}
	for _, group := range leadingKinds(f) {
		var kernels []string
		var verified []results.Pages
		for _, member := range group.Members {
			kernels = lists.AppendNew(kernels, member.Host.Kernel)
		}
		for _, key := range group.Keys {
			if key.Pages.Size() > 0 {
				verified = lists.AppendNew(verified, key.Pages)
			}
		}
		table.Rows = append(table.Rows, []string{
			someHosts(group.Members), group.CPU, group.OS + "/" + group.Arch,
			words.Some(kernels, mostNamed), words.List(words.Strings(verified), "and"),
		})
	}
	return table
}

// fleetFindings gives each kind of finding once, in the words of the first host that has it.
func fleetFindings(f *fleet.Fleet) doc.List {
	var all []finding.OnHosts
	for _, member := range f.Members {
		all = finding.AddHost(all, member.Label, member.Findings)
	}
	slices.SortStableFunc(all, func(a, b finding.OnHosts) int { return cmp.Compare(len(b.Hosts), len(a.Hosts)) })
	var texts []string
	for _, found := range all {
		where := found.Hosts[0]
		if len(found.Hosts) > 1 {
			where = fmt.Sprintf("%s on %s. On the first", found.Code(), words.Some(found.Hosts, mostNamed))
		}
		texts = append(texts, where+": "+found.String())
	}
	return doc.Items(texts...)
}
