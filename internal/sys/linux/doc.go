// Package linux is the back end for Linux. It only makes calls: what they mean is worked out in
// procfs and rules, which any machine can test.
// Start at [System].
package linux
