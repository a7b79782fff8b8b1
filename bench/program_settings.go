package bench

import (
	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// request is the memory that the host must be able to give for the arm's policy to work.
func (arm *programArm) request() advise.Request {
	request := advise.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: arm.Pages.Size()}
	if arm.poolBytes > 0 {
		request.Bytes = arm.poolBytes
	}
	return request
}

// alwaysSetting gives the largest THP size to all private memory on the host, with or without advice.
func (r *programRun) alwaysSetting() results.Setting {
	host := r.machine.Host
	return results.Setting{File: "/sys/kernel/mm/" + host.THPSetting(host.THPBytes, false).OwnKey, Value: "always"}
}

// tuneFor changes the host's settings as the arm needs them, and remembers the changes for the line to apply.
func (r *programRun) tuneFor(arm *programArm) error {
	if arm.collapses() {
		return nil
	}
	changes, err := changesFor(arm.request(), results.Filesystem{})
	if err != nil {
		return err
	}
	arm.changes = nil
	for _, change := range changes {
		overruled := false
		for _, setting := range arm.settings {
			overruled = overruled || setting.File == change.File
		}
		if !overruled {
			arm.changes = append(arm.changes, change)
		}
	}
	arm.changes = append(arm.changes, arm.settings...)
	if len(arm.changes) == 0 {
		return nil
	}
	return r.tuner.Apply(arm.changes)
}
