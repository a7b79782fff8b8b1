package workloads

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestARegionOnAnotherNodeIsNotMeasured(t *testing.T) {
	r := &region{home: new(1)}
	nearlyAll := results.Backing{Nodes: map[int]results.Size{0: results.MiB, 1: 31 * results.MiB}}
	if err := r.checkNode(nearlyAll); err != nil {
		t.Error(err)
	}
	half := results.Backing{Nodes: map[int]results.Size{0: 16 * results.MiB, 1: 16 * results.MiB}}
	if err := r.checkNode(half); !strings.HasPrefix(fmt.Sprint(err), "only 50% of the region was on node 1") {
		t.Errorf("with half on node 0: %v", err)
	}
}
