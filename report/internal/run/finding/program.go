package finding

import (
	"cmp"
	"fmt"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// The codes of the findings on a program.
const (
	OnlyClientCode   Code = "only-client"
	IdleServerCode   Code = "idle-server"
	StillWarmingCode Code = "still-warming"
	TextDiffersCode  Code = "text-differs"
)

// OnlyClient means that the program looks like the client of a server that was not measured.
type OnlyClient struct {
	PeakBytes results.Size
	BusyShare float64 // of one processor
	HasSocket bool
}

func (OnlyClient) Code() Code { return OnlyClientCode }

func (f OnlyClient) String() string {
	sign := "that mostly waits"
	if f.HasSocket && f.BusyShare < 0.5 {
		sign += " on a socket"
	} else if f.HasSocket {
		sign = "that talks through a socket"
	}
	return fmt.Sprintf("Only a small process (%s) %s was measured. If a server does the work, it kept its pages: "+
		"start it with --server, or use pagebench try on one that is running.", f.PeakBytes.Rounded(), sign)
}

// IdleServer means that the server did next to nothing during its load.
type IdleServer struct{ BusyShare float64 }

func (IdleServer) Code() Code { return IdleServerCode }

func (f IdleServer) String() string {
	return fmt.Sprintf("The server used only %s of a processor during the load, so its pages could hardly matter. "+
		"Check that the load reaches this server, and not another.", words.Share(f.BusyShare))
}

// StillWarming means that the windows of a server's starts kept changing in one direction.
type StillWarming struct {
	Name     string // the user's for the metric, or empty
	IsMetric bool
	Ratio    interval.Estimate // of a start's last window over its first
	Warmup   int
}

func (StillWarming) Code() Code { return StillWarmingCode }

func (f StillWarming) String() string {
	subject := "the load's time"
	if f.IsMetric {
		subject = cmp.Or(f.Name, "the metric")
	}
	return fmt.Sprintf("The figures were still drifting after the warm-up: in a start's last window, "+
		"%s was %s than in its first. Try --warmup %d.", subject, words.Level.Change(f.Ratio), 3*f.Warmup+2)
}

// TextDiffers means that the code was on large pages in one run and not in another, although no arm asked for that.
type TextDiffers struct {
	More, Less           results.Pages // the arms, which may be the same
	MoreShare, LessShare float64
}

func (TextDiffers) Code() Code { return TextDiffersCode }

func (f TextDiffers) String() string {
	if f.More == f.Less {
		return fmt.Sprintf("Under %s, %s of the code was on large pages in one check and %s in another, because the cache "+
			"of its files changed during the run. --text holds that steady.",
			f.More, words.Percent(f.MoreShare), words.Percent(f.LessShare))
	}
	return fmt.Sprintf("The arms differ in their code too: %s of it was on large pages under %s, and %s under %s. "+
		"Their times mix both effects; --text measures them apart.",
		words.Percent(f.MoreShare), f.More, words.Percent(f.LessShare), f.Less)
}
