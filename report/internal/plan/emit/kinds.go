package emit

import "github.com/pagebench/pagebench/report/internal/plan/capacity"

// kind is a place for settings.
type kind struct {
	name  string
	write func(*writer) error
	// setsPools and setsTHP say what it can set. A kind that sets neither is for limits.
	setsPools, setsTHP bool
	// lacksComments means that the instructions cannot stand beside the settings.
	lacksComments bool
	isSolaris     bool
	// replan, if set, gives the plan for the host as it will be when the settings take effect.
	replan func(*capacity.Plan) (*capacity.Plan, error)
}

// kinds lists every one that --emit takes.
var kinds = []kind{
	{name: "sysctl", write: (*writer).sysctl, setsPools: true},
	{name: "sysfs", write: (*writer).sysfs, setsPools: true, setsTHP: true},
	{
		name: "cmdline", write: (*writer).cmdline, setsPools: true, setsTHP: true,
		lacksComments: true, replan: (*capacity.Plan).AfterReboot,
	},
	{name: "tmpfiles", write: (*writer).tmpfiles, setsPools: true, setsTHP: true},
	{name: "tuned", write: (*writer).tuned, setsPools: true, setsTHP: true},
	{name: "systemd", write: (*writer).systemd},
	{name: "limits", write: (*writer).limits},
	{name: "kubernetes", write: (*writer).kubernetes, setsPools: true},
	{name: "solaris", write: (*writer).solaris, isSolaris: true, replan: (*capacity.Plan).OnSolaris},
}

// Kinds returns the names of the kinds.
func Kinds() (names []string) {
	for _, kind := range kinds {
		names = append(names, kind.name)
	}
	return names
}
