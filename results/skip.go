package results

import (
	"fmt"
	"math"
	"path"
)

// Skip is something that could not be measured.
type Skip struct {
	Region   Region   `json:"region"`
	Pages    Pages    `json:"pages"`
	Workload Workload `json:"workload"` // empty for all of them
	// Reason is Cause in words. It is all that a file of version 1 has.
	Reason string `json:"reason"`
	Enable string `json:"command,omitempty"` // a shell command that fixes it, where one does
	Cause  *Cause `json:"cause,omitempty"`
}

// NewSkip records that the arm cannot measure the workload, or any workload if that is empty.
func NewSkip(arm Arm, workload Workload, cause Cause, command string) Skip {
	return Skip{Region: arm.Region, Pages: arm.Pages, Workload: workload, Reason: cause.String(), Enable: command, Cause: &cause}
}

// CauseCode is the kind of a [Cause]. Scripts may match on it.
type CauseCode string

// The codes. Each comment names the fields of [Cause] that go with it.
const (
	Unsupported    CauseCode = "unsupported"     // Detail: what the system, the region or the workload cannot do
	Refused        CauseCode = "refused"         // Detail: the error that a call gave
	THPOff         CauseCode = "thp-off"         // Name and State: the setting and its value; Fix
	PoolShort      CauseCode = "pool-short"      // Name: the pool; Have and Need, in pages; Growth and Room, if it cannot grow
	CgroupTooLow   CauseCode = "cgroup-limit"    // Limit, Room, Need; Name: its file, if it is on all memory
	WrongNode      CauseCode = "wrong-node"      // Name: the node; Share: of the region, on it
	StackTooSmall  CauseCode = "stack-limit"     // Limit, Need
	LockTooLow     CauseCode = "lock-limit"      // Limit, Need; Page, if not even one page of the region fits
	MayNotLock     CauseCode = "lock-privilege"  // Limit
	DiskFull       CauseCode = "disk-space"      // Name: the filesystem's type; Room, Need
	MemoryShort    CauseCode = "memory"          // Name: the bound; Room, Need; Limit: a region; or Growth, and Detail: of what
	NotDelivered   CauseCode = "not-delivered"   // Detail: what the system gave instead
	TrialsFailed   CauseCode = "trials-failed"   // Detail: how the last one ended
	PolicyNotTaken CauseCode = "policy-not-used" // Share: of a program's memory, on the pages; Why
	ProgramFailed  CauseCode = "program-failed"  // Detail: how; Name, Limit and Room: a cgroup's limit that may be why
)

// PolicyFailure is why a proof did not show a program on the pages that were asked for.
type PolicyFailure string

// The reasons. Each comment ends with the fields of [Cause] that go with it.
const (
	PeakMissed      PolicyFailure = "peak-missed"       // its peak passed between two checks
	MemoryUnseen    PolicyFailure = "memory-unseen"     // its memory was never seen
	AsksItself      PolicyFailure = "asks-itself"       // it takes large pages although base pages were asked for
	TooLittleMemory PolicyFailure = "too-little-memory" // Room: what its largest process held
	HostObstacle    PolicyFailure = "host-obstacle"     // the host could not give the pages; Obstacle and its fields
	NotCollapsed    PolicyFailure = "not-collapsed"     // moving it onto THP from outside failed
	OutOfReach      PolicyFailure = "out-of-reach"      // no switch reached most of its memory; Mapping and Facts
)

// Cause is why something cannot be had or measured. Sizes are in bytes.
type Cause struct {
	Code   CauseCode `json:"code"`
	Name   string    `json:"name,omitempty"`
	State  string    `json:"state,omitempty"`
	Detail string    `json:"detail,omitempty"`
	Have   uint64    `json:"have,omitempty"`
	Need   uint64    `json:"need,omitempty"`
	Limit  Size      `json:"limit,omitempty"`
	Room   Size      `json:"room,omitempty"`
	Growth Size      `json:"growth,omitempty"`
	Page   Size      `json:"page,omitempty"`
	Share  float64   `json:"share,omitempty"`
	// Mapping is the cause that was seen for most of a program's memory.
	Mapping MappingCause `json:"mapping,omitempty"`
	// Why is the reason that a program did not get its pages. Detail has the same in the words of the
	// release that measured. Facts and Obstacle go with some reasons.
	Why      PolicyFailure `json:"why,omitempty"`
	Facts    *MappingFacts `json:"facts,omitempty"`
	Obstacle CauseCode     `json:"obstacle,omitempty"`
	// FixFile and FixValue are the one write that fixes it, if one is enough.
	FixFile  string `json:"fix_file,omitempty"`
	FixValue string `json:"fix_value,omitempty"`

	// Tunable means that a run with TuneHost would fix it.
	Tunable bool `json:"tunable,omitempty"`
	// BaselineFor is set if the arm was wanted only as the baseline of that larger size.
	BaselineFor Pages `json:"baseline_for,omitempty"`
	// Proof is set if it made a program's policy fail that proof.
	Proof Proof `json:"proof,omitempty"`
}

// Error lets a cause be returned by whatever finds that an arm cannot be measured.
func (c Cause) Error() string { return c.String() }

// String words the cause as a clause, without a capital or a full stop. Nothing else words one.
func (c Cause) String() string {
	text := c.clause()
	if c.BaselineFor != "" {
		text = fmt.Sprintf("as a baseline for %s: %s", c.BaselineFor, text)
	}
	switch {
	case c.Code == ProgramFailed, c.Code == MemoryShort:
	case c.Proof == ProofBefore:
		text = "the policy did not take effect: " + text
	case c.Proof == ProofAfter:
		text = "the policy had lapsed by the end of the run: " + text
	}
	if c.Tunable {
		text += "; as root, --tune-host enables it during the run"
	}
	return text
}

func (c Cause) clause() string {
	need := Size(c.Need)
	switch c.Code {
	case THPOff:
		return c.thpClause()
	case PoolShort:
		return c.poolClause()
	case CgroupTooLow:
		return c.cgroupClause()
	case WrongNode:
		return fmt.Sprintf("only %d%% of the region was on %s, so its times would not be comparable; "+
			"free memory there, choose another --node, or allow mbind in the container", int(100*c.Share), c.Name)
	case StackTooSmall:
		return fmt.Sprintf("the hard stack limit is %s and the region needs %s", c.Limit.Rounded(), need.Rounded())
	case LockTooLow:
		if c.Page == 0 {
			return fmt.Sprintf("the locked-memory limit is %s; %s is enough", c.Limit.Rounded(), need.Rounded())
		}
		return fmt.Sprintf("the locked-memory limit is %s; one page needs %s and the region %s", c.Limit.Rounded(), c.Page, need)
	case MayNotLock:
		return fmt.Sprintf("this process may lock %s: locking needs the privilege proc_lock_memory, "+
			"and room under project.max-locked-memory and zone.max-locked-memory", c.Limit.Rounded())
	case DiskFull:
		return fmt.Sprintf("the %s filesystem has %s free and the file needs %s; choose another --dir",
			c.Name, c.Room.Rounded(), need.Rounded())
	case MemoryShort:
		if c.Growth > 0 {
			return fmt.Sprintf("%s would add %s to the program's %s, which could leave other programs too little: %s is %s",
				c.Detail, c.Growth.Rounded(), need.Rounded(), c.Name, c.Room.Rounded())
		}
		if c.Limit == 0 {
			return fmt.Sprintf("two copies of the region need %s, and %s is %s; choose a smaller --size",
				need.Rounded(), c.Name, c.Room.Rounded())
		}
		return fmt.Sprintf("a region of %s needs %s of available memory, and %s is %s",
			c.Limit, need.Rounded(), c.Name, c.Room.Rounded())
	case NotDelivered:
		return "the system accepted the advice but delivered " + c.Detail + ", so no claim is made for this size"
	case TrialsFailed:
		return "every trial failed: " + c.Detail
	case PolicyNotTaken:
		if c.Share < 0.01 {
			return "the program's memory was not on these pages; " + c.Detail
		}
		return fmt.Sprintf("%d%% of the program's memory was on these pages. As for the rest, %s",
			int(math.Floor(100*c.Share+1e-9)), c.Detail) // 100 times 0.29 is a little below 29.
	case ProgramFailed:
		return c.failureClause()
	}
	return c.Detail
}

func (c Cause) cgroupClause() string {
	limit := fmt.Sprintf("the hugetlb cgroup limit of %s", c.Limit.Rounded())
	if c.Name != "" {
		limit = fmt.Sprintf("huge pages count against the cgroup's %s (memory_hugetlb_accounting), whose %s",
			path.Base(c.Name), c.Limit.Rounded())
	}
	return fmt.Sprintf("%s leaves %s, and the region needs %s", limit, c.Room.Rounded(), Size(c.Need).Rounded())
}

func (c Cause) failureClause() string {
	text := c.Detail + ", under this policy and not under the baseline"
	if c.Name == "" {
		return text + ". No limit that could explain it was seen"
	}
	return fmt.Sprintf("%s. Its cgroup has a limit of %s, with %s left (%s), and the kernel kills a program that passes it",
		text, c.Limit.Rounded(), c.Room.Rounded(), c.Name)
}

func (c Cause) thpClause() string {
	memory := "THP"
	if path.Base(c.Name) == "shmem_enabled" {
		memory = "THP for shared memory"
	}
	return fmt.Sprintf("%s is switched off (%s is %s)", memory, c.Name, c.State)
}

func (c Cause) poolClause() string {
	available := fmt.Sprintf("%d pages", c.Have)
	if c.Have == 1 {
		available = "1 page"
	}
	needed := fmt.Sprintf("%d are", c.Need)
	if c.Need == 1 {
		needed = "1 is"
	}
	text := fmt.Sprintf("%s has %s available and %s needed", c.Name, available, needed)
	if c.Growth > 0 {
		text += fmt.Sprintf("; growing it would take %s of the %s available", c.Growth.Rounded(), c.Room.Rounded())
	}
	return text
}
