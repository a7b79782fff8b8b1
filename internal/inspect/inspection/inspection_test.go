package inspection_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/inspect/inspection"
	"github.com/pagebench/pagebench/results"
)

// withGroups has that many groups of 10 MiB on base pages, each with a cause of its own.
func withGroups(count int) *inspected.Inspection {
	const each = 10 * results.MiB
	seen := &inspected.Inspection{
		PID: 7, Name: "app", Processes: 1, BasePageBytes: 4 * results.KiB,
		ResidentBytes: new(results.Size(count) * each), LargeBytes: new(results.Size(0)),
	}
	for i := range count {
		coverage := inspected.Coverage{Bytes: each, ResidentBytes: each}
		seen.Groups = append(seen.Groups, inspected.MappingGroup{
			Label: fmt.Sprint("group ", i), Kind: results.AnonymousMapping, Mappings: 1, Coverage: coverage,
			Diagnosis: &results.Diagnosis{
				Cause: results.NotAdvised, Observed: fmt.Sprint("sign ", i), Remedy: "Do this:", Command: fmt.Sprint("mend ", i),
			},
		})
		seen.Mappings = append(seen.Mappings, inspected.Mapping{PID: 7, Coverage: coverage})
	}
	return seen
}

func written(t *testing.T, seen *inspected.Inspection, format doc.Format) string {
	t.Helper()
	var output strings.Builder
	if err := inspection.Write(&output, seen, format); err != nil {
		t.Fatal(err)
	}
	return output.String()
}

func TestEveryFormatForPeopleHasTheAnswerAndTheRemedy(t *testing.T) {
	for _, format := range []doc.Format{doc.Summary, doc.Text, "markdown", doc.HTML} {
		output := written(t, withGroups(2), format)
		for _, want := range []string{"No large pages: all of the 20 MiB resident in app (7) is on 4K", "sign 1", "mend 1"} {
			if !strings.Contains(output, want) {
				t.Errorf("%s: want %q in %s", format, want, output)
			}
		}
	}
	if err := inspection.Write(new(strings.Builder), withGroups(1), "pdf"); err == nil {
		t.Error("an unknown format was written")
	}
}

func TestOnlyTheSummaryLeavesGroupsOut(t *testing.T) {
	seen := withGroups(40)
	summary := written(t, seen, doc.Summary)
	if strings.Count(summary, "\n") > 30 || !strings.Contains(summary, "others") {
		t.Error(summary)
	}
	if text := written(t, seen, doc.Text); !strings.Contains(text, "mend 39") {
		t.Error(text)
	}
}

func TestOutsideTextStaysText(t *testing.T) {
	seen := withGroups(1)
	seen.Name = "<script>\x1b[2J"
	seen.Groups[0].Label = seen.Name
	if text := written(t, seen, doc.Text); strings.Contains(text, "\x1b") {
		t.Errorf("%q", text)
	}
	if page := written(t, seen, doc.HTML); strings.Contains(page, "<script>") {
		t.Error(page)
	}
}

func TestJSONHasEveryMappingAndNoListIsNull(t *testing.T) {
	for _, count := range []int{0, 1, 3} {
		var decoded inspected.Inspection
		if err := json.Unmarshal([]byte(written(t, withGroups(count), doc.JSON)), &decoded); err != nil {
			t.Fatal(err)
		}
		hasNull := decoded.Mappings == nil || decoded.Groups == nil || decoded.Text == nil || decoded.History == nil
		if len(decoded.Mappings) != count || hasNull {
			t.Errorf("%d mappings: %+v", count, decoded)
		}
	}
}
