//go:build linux

// Guestinit is process 1 of the guests that scripts/guest boots. It runs the commands in /commands,
// then prints their output, status and new files on the console, as a gzipped tar in base64.
package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const workDir = "/work"

func main() {
	if os.Getpid() != 1 {
		fmt.Fprintln(os.Stderr, "guestinit mounts over /proc, /sys and /dev, so it runs only as a guest's first process")
		os.Exit(2)
	}
	var stdout, stderr bytes.Buffer
	given, _ := filepath.Glob(workDir + "/*") // The pattern is well formed.
	status := 0
	err := prepare()
	if err == nil {
		status, err = runCommands(&stdout, &stderr)
	}
	if err != nil {
		status = 2
		fmt.Fprintln(&stderr, "guest:", err)
	}
	files := newFiles(given)
	files["stdout"] = stdout.Bytes()
	files["stderr"] = stderr.Bytes()
	files["status"] = []byte(strconv.Itoa(status))
	send(files)
	time.Sleep(time.Hour) // The host ends the guest. Were this process to exit, the kernel would panic.
}

func prepare() error {
	mounts := [][2]string{{"proc", "/proc"}, {"sysfs", "/sys"}, {"devtmpfs", "/dev"}, {"tmpfs", "/run"}, {"tmpfs", "/tmp"}}
	for _, mount := range mounts {
		if err := os.MkdirAll(mount[1], 0o755); err != nil {
			return err
		}
		if err := syscall.Mount(mount[0], mount[1], mount[0], 0, ""); err != nil {
			return fmt.Errorf("mount %s: %w", mount[1], err)
		}
	}
	var system syscall.Utsname
	if err := syscall.Uname(&system); err != nil {
		return err
	}
	name := []byte("guest-")
	for i := 0; system.Machine[i] != 0; i++ {
		name = append(name, byte(system.Machine[i]))
	}
	for _, err := range []error{syscall.Sethostname(name), os.Chmod("/", 0o755), os.Setenv("PATH", "/bin"), os.Chdir(workDir)} {
		if err != nil {
			return err
		}
	}
	return nil
}

func runCommands(stdout, stderr *bytes.Buffer) (status int, err error) {
	script, err := os.ReadFile("/commands")
	if err != nil {
		return 0, err
	}
	for _, line := range strings.Split(strings.TrimSuffix(string(script), "\x00"), "\x00;\x00") {
		words := strings.Split(line, "\x00")
		if words[0] != "pagebench" && !strings.Contains(words[0], "/") {
			words = append([]string{"pagebench"}, words...)
		}
		command := exec.Command(words[0], words[1:]...)
		command.Stdout = stdout
		command.Stderr = stderr
		var failed *exec.ExitError
		if err := command.Run(); errors.As(err, &failed) && failed.Exited() {
			return failed.ExitCode(), nil
		} else if err != nil {
			return 0, err
		}
	}
	return 0, nil
}

func newFiles(given []string) map[string][]byte {
	for _, path := range given {
		_ = os.Remove(path) // At worst it is sent back.
	}
	files := map[string][]byte{}
	paths, _ := filepath.Glob(workDir + "/*")
	for _, path := range paths {
		if content, err := os.ReadFile(path); err == nil {
			files[path[1:]] = content
		}
	}
	return files
}

func send(files map[string][]byte) {
	// Writing to memory cannot fail.
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipper)
	for name, content := range files {
		_ = archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(content)), ModTime: time.Unix(1e9, 0)})
		_, _ = archive.Write(content)
	}
	_ = archive.Close()
	_ = zipper.Close()
	const bytesInLine = 768
	fmt.Println()
	for packed.Len() > 0 {
		fmt.Println("guest: data", base64.StdEncoding.EncodeToString(packed.Next(bytesInLine)))
	}
	fmt.Println("guest: end")
}
