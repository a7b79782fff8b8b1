// Package secret keeps the passwords, tokens and keys of a command line out of run files and reports.
//
// Every secret becomes the same word, [Mask]. So a command stays the same command when its password changes,
// and masking it twice changes nothing. Start at [MaskWords].
package secret

import "github.com/pagebench/pagebench/results"

// MaskPlan returns the plan without the secrets in its commands and variables. The original is not changed.
func MaskPlan(plan results.Plan) results.Plan {
	plan.Command = MaskWords(plan.Command)
	if plan.Server != nil {
		server := *plan.Server
		server.Command = MaskScript(server.Command)
		server.Ready = MaskScript(server.Ready)
		plan.Server = &server
	}
	plan.Variants = append([]results.Variant(nil), plan.Variants...)
	for i := range plan.Variants {
		variant := &plan.Variants[i]
		variant.Command = MaskScript(variant.Command)
		variant.Variables = MaskWords(variant.Variables)
	}
	return plan
}

// MaskTrial returns the trial without the secrets in its line to apply. The original is not changed.
func MaskTrial(trial results.Trial) results.Trial {
	trial.Apply = MaskScript(trial.Apply)
	if trial.Line != nil {
		line := *trial.Line
		line.Variables = MaskWords(line.Variables)
		trial.Line = &line
	}
	return trial
}
