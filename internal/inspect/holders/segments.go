package holders

import (
	"fmt"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

// readSegments adds the System V segments that no readable process has attached. Only an attachment shows whether one is
// on a pool, so it tries the likely ones, and only for as long as pages are unexplained.
func (s *survey) readSegments() {
	namespace := s.fs.SegmentNamespace("self")
	isKnown := map[int]bool{}
	for key, o := range s.byKey {
		if key.isSegment && key.namespace == namespace {
			isKnown[o.segment] = true
		}
	}
	segments := s.fs.Segments()
	sort.Slice(segments, func(i, j int) bool { return segments[i].Bytes > segments[j].Bytes })
	for _, segment := range segments {
		wouldDestroy := segment.Attachments == 0 && s.fs.RemovesDetachedSegments()
		if !isKnown[segment.ID] && !wouldDestroy && s.mayExplain(segment) {
			s.readSegment(segment, namespace)
		}
	}
}

// mayExplain reports whether the segment could be what is unexplained in some pool.
func (s *survey) mayExplain(segment procfs.Segment) bool {
	for _, pool := range s.pools {
		if segment.SwappedBytes > 0 || segment.ResidentBytes%pool.PageBytes != 0 {
			continue
		}
		unexplained := results.Size(s.reconcileAt(pool, privateRanges).unexplained) * pool.PageBytes
		// Before Linux 6.8, the first attachment reserves the pages of a segment that was made without a reservation.
		if unexplained > 0 && (segment.WasEverAttached || segment.Bytes <= unexplained) {
			return true
		}
	}
	return false
}

func (s *survey) readSegment(segment procfs.Segment, namespace string) {
	start, detach, err := s.probe.Attach(segment.ID)
	if err != nil {
		return
	}
	defer detach()
	mappings, _ := s.fs.Smaps("self") // If that fails, the segment stays unexplained.
	for _, mapping := range mappings {
		if mapping.Start != start || hugetlb.Of(s.pools, mapping.KernelPage).PageBytes == 0 {
			continue
		}
		device, _, _ := strings.Cut(mapping.Object, " ")
		o, _ := s.object(objectKey{object: mapping.Object, isSegment: true, namespace: namespace}, object{
			kind:     results.SegmentHolder,
			name:     fmt.Sprint("shmid ", segment.ID),
			page:     mapping.KernelPage,
			device:   device,
			segment:  segment.ID,
			isOrphan: segment.Attachments == 0,
		})
		o.addRange(pageRange{0, o.pagesIn(segment.Bytes)})
		if file, err := s.probe.Stat(s.fs.MappedFile("self", mapping)); err == nil {
			o.setFile(file)
		}
		if len(s.nodes) > 0 && o.isOrphan && o.isFull() {
			s.place(o, start)
		}
	}
}
