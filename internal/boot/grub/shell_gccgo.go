//go:build gccgo

package grub

import (
	"errors"

	"github.com/pagebench/pagebench/internal/boot"
)

func assignments([]boot.Script) (map[string]string, error) {
	return nil, errors.New("this build, made with gccgo, has no parser for the shell")
}
