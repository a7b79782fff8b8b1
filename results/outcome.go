package results

// Measured reports whether any sample of the run was on the pages that it asked for.
func (r *Run) Measured() bool {
	for _, trial := range r.Trials {
		for _, sample := range trial.Samples {
			if trial.Counts(sample.Obtained) {
				return true
			}
		}
	}
	return false
}

// FirstObstacle says what first went wrong in a run that has not [Run.Measured] anything.
// It is empty if the file does not tell.
func (r *Run) FirstObstacle() string {
	for _, trial := range r.Trials {
		switch {
		case trial.Failure != "":
			return trial.Failure
		case len(trial.Skipped) > 0:
			return trial.Skipped[0].Reason
		case len(trial.Samples) > 0:
			return "the system accepted the advice, but did not deliver " + string(trial.Pages)
		}
	}
	if len(r.Plan.Skipped) > 0 {
		return r.Plan.Skipped[0].Reason
	}
	return ""
}

// Refuted returns the arms of a program whose policy failed a proof. None of their samples count.
func (r *Run) Refuted() map[Arm]bool {
	refuted := map[Arm]bool{}
	for _, trial := range r.Trials {
		if trial.Proof != "" && len(trial.Skipped) > 0 {
			refuted[trial.Arm] = true
		}
	}
	return refuted
}
