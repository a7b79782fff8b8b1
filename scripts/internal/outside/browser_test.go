//go:build integration && linux

package outside

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// devTools speaks Chromium's protocol over its pipe, which needs no port and no library.
type devTools struct {
	t       *testing.T
	to      *os.File
	from    *json.Decoder
	calls   int
	session string
	events  []string
}

// withoutNULs drops the byte that ends each message.
type withoutNULs struct{ *os.File }

func (r withoutNULs) Read(p []byte) (int, error) {
	n, err := r.File.Read(p)
	for i := range n {
		if p[i] == 0 {
			p[i] = '\n'
		}
	}
	return n, err
}

func (d *devTools) call(method, params string) (result json.RawMessage) {
	d.t.Helper()
	d.calls++
	must(fmt.Fprintf(d.to, `{"id":%d,%s"method":%q,"params":%s}`+"\x00", d.calls, d.session, method, params))
	for {
		var message struct {
			ID                    int
			Method                string
			Params, Result, Error json.RawMessage
		}
		check(d.t, d.from.Decode(&message))
		if message.Error != nil {
			d.t.Fatalf("%s: %s", method, message.Error)
		} else if message.ID == d.calls {
			return message.Result
		}
		d.events = append(d.events, message.Method+" "+string(message.Params))
	}
}

func startChromium(t *testing.T) *devTools {
	t.Helper()
	itsInput, to, _ := os.Pipe()
	from, itsOutput, _ := os.Pipe()
	profile := must(os.MkdirTemp("", "pagebench-chromium"))
	browser := exec.Command("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--user-data-dir="+profile)
	browser.ExtraFiles = []*os.File{itsInput, itsOutput}
	if os.Geteuid() == 0 {
		browser.Args = append(browser.Args, "--no-sandbox")
	}
	check(t, browser.Start())
	_ = itsInput.Close()
	_ = itsOutput.Close()
	t.Cleanup(func() {
		_ = to.Close()
		_ = browser.Wait()
		_ = os.RemoveAll(profile)
	})
	d := &devTools{t: t, to: to, from: json.NewDecoder(withoutNULs{from})}
	var target struct{ TargetID, SessionID string }
	check(t, json.Unmarshal(d.call("Target.createTarget", `{"url":"about:blank"}`), &target))
	check(t, json.Unmarshal(d.call("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, target.TargetID)),
		&target))
	d.session = fmt.Sprintf(`"sessionId":%q,`, target.SessionID)
	for _, domain := range []string{"Network", "Log", "Runtime"} {
		d.call(domain+".enable", "{}")
	}
	return d
}

// inspection lists what is wrong with the page's layout.
const inspection = `(() => {
	const faults = [], page = document.documentElement;
	if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
	if (!document.querySelector(".lead") || !document.querySelector("svg")) faults.push("no answer or no figure");
	for (const svg of document.querySelectorAll("svg")) {
		const labels = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
		labels.forEach(([one, a], i) => labels.slice(i + 1).forEach(([other, b]) => {
			const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
			const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
			if (across > 1 && down > 3) faults.push(one + " overlaps " + other);
		}));
	}
	return "faults: " + faults.join("; ") + ".";
})()`

func (d *devTools) evaluate(expression string) string {
	return string(d.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%s}`, must(json.Marshal(expression)))))
}

func TestBrowserShowsEveryKindOfPage(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("history", 0o755))
	for range 3 {
		finish(t, pagebench("run --size 8M --regions mmap --rounds 6 -o history"), 0)
	}
	runs := must(filepath.Glob("history/*"))
	tenSizes := filepath.Join(repo, "results/testdata/version-1.jsonl")
	finish(t, pagebench("exec --rounds 2 --pages 4K,default -o program.jsonl -- sleep 0.05"), 0)
	browser := startChromium(t)
	for name, line := range map[string]string{
		"run": "report " + runs[0], "sizes": "report " + tenSizes, "hosts": "report " + runs[0] + " " + tenSizes,
		"history": "report history",
		"program": "report program.jsonl", "compare": "compare --threshold 500% " + runs[0] + " " + runs[1],
		"inspect": fmt.Sprint("inspect --watch 1s ", os.Getpid()),
		"plan":    "plan --shared 8G --processes 500 --from " + tenSizes,
	} {
		finish(t, pagebench(line+" -o "+name+".html"), 0)
		address := "file://" + must(filepath.Abs(name+".html"))
		for _, width := range []int{1280, 360} {
			browser.events = nil
			browser.call("Emulation.setDeviceMetricsOverride",
				fmt.Sprintf(`{"width":%d,"height":800,"deviceScaleFactor":1,"mobile":false}`, width))
			browser.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, address))
			eventually(t, "the page has loaded", func() bool {
				return strings.Contains(browser.evaluate(`document.readyState + location.pathname`),
					"complete"+strings.TrimPrefix(address, "file://"))
			})
			if found := browser.evaluate(inspection); !strings.Contains(found, `"faults: ."`) {
				t.Errorf("%s at %d px: %.600s", name, width, found)
			}
			requests := 0
			for _, event := range browser.events {
				kind, _, _ := strings.Cut(event, " ")
				if kind == "Network.requestWillBeSent" && !strings.Contains(event, `"url":"data:`) {
					requests++
				} else if kind == "Log.entryAdded" || kind == "Runtime.exceptionThrown" || kind == "Runtime.consoleAPICalled" {
					t.Errorf("%s: %.400s", name, event)
				}
			}
			if requests != 1 {
				t.Errorf("%s: %d requests, want only the page's own", name, requests)
			}
		}
	}
}
