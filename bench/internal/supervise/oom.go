package supervise

import "os"

const oomScoreFile = "/proc/self/oom_score_adj"

// VolunteerForOOM makes this process, and the children that it starts, the first that Linux kills if memory runs out.
// It returns a function that takes that back for this process. Other systems have no such file, and kill nothing.
func VolunteerForOOM() (undo func()) {
	before, err := os.ReadFile(oomScoreFile)
	if err != nil {
		return func() {}
	}
	_ = os.WriteFile(oomScoreFile, []byte("1000"), 0) // A container may forbid it, and the check for room still holds.
	return func() { _ = os.WriteFile(oomScoreFile, before, 0) }
}
