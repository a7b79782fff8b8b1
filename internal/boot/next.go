package boot

// NextBoot is what a reboot would do to a host's large pages.
type NextBoot struct {
	// Settings lists those that it would change, and those on which the places that set them disagree.
	Settings []Setting `json:"settings"`
	// Grub is set if /etc/default/grub has other parameters about large pages than this boot had. It may be empty.
	Grub *[]string `json:"grub_words"`
	// GrubUnread says why that file was not read, if it is there and was not.
	GrubUnread string `json:"grub_unread,omitempty"`
}

// Setting is one of the kernel's files, now and after a reboot.
type Setting struct {
	File     string `json:"file"`
	InForce  string `json:"in_force"` // empty if the kernel has no such file
	NextBoot string `json:"next_boot"`
	// Sources are in the order of the boot, so the last one wins. Without any, NextBoot is the kernel's default.
	Sources []Source `json:"sources"`
}

// Source is a file or the kernel's command line, with the value that it gives.
type Source struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}
