package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/regent-pce/regent/internal/testenv"
)

type chromium struct{ ctx context.Context }

// startChromium returns a browser that lasts as long as the test.
func startChromium(t testing.TB) chromium {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")), chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true),
		chromedp.IgnoreCertErrors) // the tests' authority is their own
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	browser, quit := chromedp.NewContext(allocator)
	t.Cleanup(quit)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return chromium{browser}
}

// A tab is used as a person would: it finds things by their words, and sends real keys and clicks.
type tab struct {
	t   testing.TB
	ctx context.Context
	url string
}

// open returns a tab that has not loaded anything yet. The test fails on any exception, warning or error in the
// browser's log, which includes violations of the content security policy, unless a pattern in expected matches it.
func open(t testing.TB, browser chromium, url string, expected ...string) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser.ctx)
	p := &tab{t, ctx, url}
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			line := message.Text + " " + message.URL
			matches := func(pattern string) bool { return regexp.MustCompile(pattern).MatchString(line) }
			if message.Type != chromedp.ConsoleDebug && !slices.ContainsFunc(expected, matches) {
				t.Errorf("the browser logs: %s: %s", message.Type, line)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); <-done })
	p.do(chromedp.EmulateViewport(1366, 768))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, 2*time.Minute)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// eval calls a JavaScript function, which may be async.
func eval[T any](p *tab, function string, args ...any) T {
	p.t.Helper()
	list, _ := json.Marshal(append([]any{}, args...))
	ctx, cancel := context.WithTimeout(p.ctx, 2*time.Minute)
	defer cancel()
	result, err := chromedp.Run(ctx, chromedp.Evaluate[T](fmt.Sprintf("(%s)(...%s)", function, list), chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", function, err)
	}
	return result
}

// load loads the console afresh, at the address after "#".
func (p *tab) load(address string) {
	p.t.Helper()
	p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(p.url+"/#"+address))
}

// prepare has a script run in each page that is loaded from now on, before the page's own.
func (p *tab) prepare(script string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script})
	must(p.t, err)
}

// text returns what can be read in the elements, with single spaces. The map is read by its label.
func (p *tab) text(selector string) string {
	p.t.Helper()
	return strings.Join(strings.Fields(eval[string](p, `selector => [...document.querySelectorAll(selector)]
		.filter(e => e.checkVisibility()).map(e => e.role === "application" ? e.ariaLabel : e.innerText).join(" ")`, selector)), " ")
}

// see waits until the elements have all the texts, and none of those that start with "!".
func (p *tab) see(selector string, texts ...string) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		got := p.text(selector)
		for _, text := range texts {
			if text, absent := strings.CutPrefix(text, "!"); strings.Contains(got, text) == absent {
				return fmt.Errorf("want %q in %s, which has: %s", texts, selector, got)
			}
		}
		return nil
	})
}

// until waits until a JavaScript function returns true.
func (p *tab) until(function string, args ...any) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if !eval[bool](p, function, args...) {
			return fmt.Errorf("not true of %q: %s; the page has: %s", args, function, p.text("body"))
		}
		return nil
	})
}

// focus moves to the first control whose label or text starts with the name, once there is one.
func (p *tab) focus(name string) {
	p.t.Helper()
	p.until(`name => {
		const found = [...document.querySelectorAll("a, button, input, select, summary, [role=application]")]
			.find(e => e.checkVisibility() && !e.disabled && (e.ariaLabel ?? (e.labels?.[0] ?? e).innerText).trim().startsWith(name));
		found?.focus();
		return document.activeElement === found;
	}`, name)
}

// press focuses a control, and types the keys.
func (p *tab) press(name, keys string) {
	p.t.Helper()
	p.focus(name)
	p.do(chromedp.KeyEvent(keys))
}

// drag moves the mouse to the right with its button held.
func (p *tab) drag(x, y, distance float64) {
	p.t.Helper()
	p.do(chromedp.MouseEvent(chromedp.MousePressed, x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(chromedp.MouseMoved, x+distance, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseReleased, x+distance, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// wheel turns the mouse's wheel towards the user.
func (p *tab) wheel(x, y, pixels float64) {
	p.t.Helper()
	p.do(chromedp.MouseEvent(chromedp.MouseWheel, x, y, func(event *input.DispatchMouseEventParams) {
		event.DeltaX, event.DeltaY = 1, pixels // Chromium wants both, and a zero is not sent
	}))
}

// A patch is the pixels of the map that have one colour: how many, and their middle in the window.
type patch struct{ Count, X, Y float64 }

// painted finds a colour of the theme on the canvas.
func (p *tab) painted(colour string) patch {
	p.t.Helper()
	return eval[patch](p, `name => {
		const canvas = document.querySelector("canvas"), box = canvas?.getBoundingClientRect();
		if (!canvas?.width) return {};
		const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d", {willReadFrequently: true});
		copy.drawImage(canvas, 0, 0);
		const data = copy.getImageData(0, 0, canvas.width, canvas.height).data;
		const wanted = parseInt(getComputedStyle(canvas).getPropertyValue("--" + name).slice(1), 16);
		let count = 0, x = 0, y = 0;
		for (let i = 0; i < data.length; i += 4) {
			if ((data[i] << 16 | data[i+1] << 8 | data[i+2]) !== wanted) continue;
			count++, x += i / 4 % canvas.width, y += Math.floor(i / 4 / canvas.width);
		}
		return {Count: count, X: box.left + x / (count || 1), Y: box.top + y / (count || 1)};
	}`, colour)
}

// seePainted waits until the canvas has a colour, in a way that meets the condition.
func (p *tab) seePainted(colour, how string, met func(patch) bool) (found patch) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if found = p.painted(colour); !met(found) {
			return fmt.Errorf("want %s painted %s, got %+v", colour, how, found)
		}
		return nil
	})
	return found
}

func somewhere(p patch) bool { return p.Count > 20 }
func nowhere(p patch) bool   { return p.Count == 0 }
