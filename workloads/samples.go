package workloads

import (
	"math"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/clock"
)

// net takes the cost of the clock readings out of an interval, leaving at least a nanosecond.
func (r *region) net(took time.Duration, readings int) time.Duration {
	took -= time.Duration(readings) * r.clockCost
	if took < 1 {
		return 1
	}
	return took
}

// timeCall times one system call.
func (r *region) timeCall(call func() error) (time.Duration, error) {
	runtime.Gosched()
	start := clock.Now()
	err := call()
	return r.net(clock.Now()-start, 1), err
}

// record adds a figure of the running workload.
func (r *region) record(metric results.Metric, workingSet results.Size, value float64, unit results.Unit) {
	if unit != results.Bytes && value > 0 {
		// Six digits are beyond any timing here, and keep the run file short.
		scale := math.Pow(10, 5-math.Floor(math.Log10(value)))
		value = math.Round(value*scale) / scale
	}
	r.samples = append(r.samples, results.Sample{Metric: metric, WorkingSetBytes: workingSet, Value: value, Unit: unit})
}

func (r *region) recordPerGiB(metric results.Metric, bytes results.Size, took time.Duration) {
	r.record(metric, bytes, msPerGiB(float64(took), bytes), results.MsPerGiB)
}

func (r *region) recordMicroseconds(metric results.Metric, bytes results.Size, took time.Duration) {
	r.record(metric, bytes, float64(took)/float64(time.Microsecond), results.Microseconds)
}

func msPerGiB(nanoseconds float64, bytes results.Size) float64 {
	return nanoseconds / float64(time.Millisecond) * float64(results.GiB) / float64(bytes)
}

// addCaveat keeps the workload's figures so far from being judged against others.
func (r *region) addCaveat(caveat string) {
	for i := range r.samples {
		r.samples[i].Caveat = caveat
	}
}
