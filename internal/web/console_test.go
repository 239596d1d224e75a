package web_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/internal/testenv"
	"github.com/regent-pce/regent/internal/web"
)

// kite has two ways from west to east. The IGP takes the northern one, whose first link is nearly full.
const kite = `
kind: Topology
name: kite
affinities: {leased: 0}
nodes:
  - {name: west, routerId: 127.1.0.1, srgb: 16000-23999, prefixSids: {0: 1, 128: 11}, position: [0, 48]}
  - {name: north, routerId: 127.1.0.2, srgb: 16000-23999, prefixSids: {0: 2, 128: 12}, position: [8, 53]}
  - {name: south, routerId: 127.1.0.3, srgb: 16000-23999, prefixSids: {0: 3, 128: 13}, position: [8, 43]}
  - {name: east, routerId: 127.1.0.4, srgb: 16000-23999, prefixSids: {0: 4, 128: 14}, position: [16, 48]}
links:
  - {from: west, to: north, igp: 10, delay: 4ms, bandwidth: 100Gbps, utilizedBandwidth: 95Gbps, affinities: [leased]}
  - {from: north, to: east, igp: 10, delay: 4ms, bandwidth: 100Gbps}
  - {from: west, to: south, igp: 20, delay: 5ms, bandwidth: 10Gbps}
  - {from: south, to: east, igp: 20, delay: 5ms, bandwidth: 10Gbps}
flexAlgos: [{algorithm: 128, excludeAny: [leased]}]
`

const (
	voice  = "{kind: Intent, name: voice, headend: west, endpoint: east, color: 1, bounds: {delay: 12ms}}"
	theMap = "[role=application]"
	hide   = `value => Object.defineProperty(document, "hidden", {value, configurable: true}).dispatchEvent(new Event("visibilitychange"))`
)

// A lab is a replica with a topology, a simulated router at west, and a tab for its console.
type lab struct {
	*testbed.Replica
	*tab
	network *sim.Network
}

func start(t *testing.T, browser chromium, topology string, expected ...string) *lab {
	t.Helper()
	r := testbed.Start(t, service.Config{})
	r.Apply(topology)
	network, err := sim.New(testbed.Parse(t, topology)[0].GetTopology(), sim.Config{Nodes: []string{"west"}, Options: sim.Options{MaxBackoff: 20 * time.Millisecond}})
	must(t, err)
	t.Cleanup(network.Close)
	must(t, network.Connect(r.PCEPAddr()))
	return &lab{r, open(t, browser, "http://"+r.HTTPAddr(), expected...), network}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// routerForwards waits until the simulated routers carry an LSP to east through a node.
func (l *lab) routerForwards(t *testing.T, name, through string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		lsp, _ := l.network.Router("west").LSP(name)
		if trace := l.network.Follow("west", lsp.Labels); trace.End != "east" || !trace.Uses("west", through) {
			return fmt.Errorf("%s takes %v", name, trace.Path())
		}
		return nil
	})
}

func TestInChromium(t *testing.T) {
	browser := startChromium(t)
	for _, c := range []struct {
		name string
		run  func(*testing.T, chromium)
	}{
		{"an intent is previewed, created and deleted", createAndDelete},
		{"a failed link moves the path", failLink},
		{"branches, protection and policies", branchesAndProtection},
		{"names stay text", namesStayText},
		{"a link offers what-if and drain", whatIfAndDrain},
		{"the map is moved, searched and narrowed", useMap},
		{"the mouse moves the map and opens a link", useMouse},
		{"a tab opened in the background watches nothing", openHidden},
		{"lists are paged and filtered", lists},
		{"it is empty, then stale, then live again", emptyAndStale},
		{"roles", roles},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(t, browser) })
	}
}

func createAndDelete(t *testing.T, browser chromium) {
	l := start(t, browser, kite, `400 .*paths:compute`, `404 .*/v1/intents/gold`)
	l.load("/")
	l.see(".intents", "There are no intents yet")
	l.press("New intent", kb.Enter)
	l.press("Name", "gold\t7\twest\tatlantis"+kb.Enter)
	l.see(".panel [role=alert]", "atlantis")

	l.press("Endpoint", kb.End+strings.Repeat(kb.Backspace, len("atlantis"))+"east")
	l.press("Delay at most", "7"+kb.Enter)
	l.see("#preview", "No path", "delay ≤ 8 ms")
	l.press("Delay at most", kb.End+kb.Backspace+"12")
	l.see("#preview", "!No path")
	l.press("More constraints", kb.Enter)
	l.press("Affinities to avoid", "leased"+kb.Enter)
	l.see("#preview", "west › south › east", "Delay 10 ms ≤ 12 ms")
	if count := len(l.network.Router("west").LSPs()); count != 0 {
		t.Fatalf("the preview made %d LSPs", count)
	}

	l.press("Create", kb.Enter)
	l.see(".panel", "gold", "installed", "gold created", "Colour 7", "not over leased")
	l.see(".intents", "gold installed")
	l.routerForwards(t, "gold", "south")

	l.press("Delete…", kb.Enter)
	l.press("Delete gold", kb.Enter)
	l.see(".intents", "There are no intents yet")
	l.AwaitStatus(func(s *regentv1.ControllerStatus) bool { return s.GetIntents() == 0 && s.GetLsps() == 0 })
}

func failLink(t *testing.T, browser chromium) {
	l := start(t, browser, kite)
	l.Apply(voice)
	l.load("/")
	l.see(".health", "1 installed", "1 in sync", "all up", "test: leader")
	l.press("voice", kb.Enter)
	l.see(".panel", "west › north › east", "16004 to east", "Delay 8 ms ≤ 12 ms")
	before := l.seePainted("working", "somewhere", func(p patch) bool { return p.Count > 1000 })

	fail := func(a, b string) {
		must(t, l.network.ChangeLinks(a, b, func(link *regentv1.Link) { link.Down = true }))
		l.ChangeLink(a, b, func(link *regentv1.Link) { link.Down = true })
	}
	fail("north", "east")
	l.see(theMap, "Working path: west to south, south to east.")
	l.seePainted("working", "further south", func(p patch) bool { return p.Count > 1000 && p.Y > before.Y+100 })
	l.seePainted("down", "somewhere", somewhere)
	l.see(".panel", "Delay 10 ms ≤ 12 ms", "voice moved", "from west › north › east (8 ms) to west › south › east (10 ms)")
	l.see(".health", "1 down")
	l.routerForwards(t, "voice", "south")

	fail("south", "east")
	l.see(".intents li", "degraded")
}

func branchesAndProtection(t *testing.T, browser chromium) {
	// It has no positions either, so it is laid out.
	l := start(t, browser, strings.NewReplacer("igp: 20", "igp: 10", ", position:", "} #").Replace(kite))
	l.Apply(`{kind: Policy, name: quick, association: {id: 1, source: 192.0.2.1}, rules: [{bounds: {delay: 11ms}}]}`,
		`{kind: Intent, name: spread, headend: west, endpoint: east, color: 1, policies: [{name: quick}]}`,
		`{kind: Intent, name: safe, headend: west, endpoint: east, color: 2, optimize: delay, protection: {type: "1+1"}}`)
	l.load("/intents/spread")
	l.see(theMap, "west to north", "north to east", "west to south", "south to east")
	l.see(".panel", "equal-cost branches, which use 4 links", "Delay 10 ms ≤ 11 ms", "quick Always: delay ≤ 11 ms")

	l.press("safe", kb.Enter)
	l.see(theMap, "Working path: west to north, north to east. Protection path: west to south, south to east.")
	l.see(".panel", "protected", "LSP safe~p")
	protection := l.seePainted("protection", "somewhere", somewhere)
	l.seePainted("working", "apart from the protection path", func(p patch) bool { return math.Hypot(p.X-protection.X, p.Y-protection.Y) > 100 })

	l.press("Policies", kb.Enter)
	l.press("Members", kb.Enter)
	l.see("tbody", "policy quick spread", "!safe")
}

func namesStayText(t *testing.T, browser chromium) {
	const image = `<img src=x onerror=alert(1)>`
	l := start(t, browser, strings.ReplaceAll(kite, "north", `"<b>n/#?%"`), `This document requires 'Trusted(HTML|Script)'`)
	for _, name := range []string{"<script>", image, "<script>alert(1)</script>"} {
		must(t, l.network.Router("west").AddLSP(sim.LSPConfig{Name: name, Endpoint: "east", Labels: []uint32{16004}}))
	}
	noMarkup := func() {
		t.Helper()
		if count := eval[int](l.tab, `() => document.querySelectorAll("body script, main img, b").length`); count != 0 {
			t.Errorf("names have become %d elements", count)
		}
	}
	l.load("/lsps")
	l.see("tbody", "<script> up", image, "<script>alert(1)</script>", "west › <b>n/#?% › east")
	noMarkup()
	l.press("Search LSPs", "<script>")
	l.see("tbody", "<script> up", "!"+image)
	l.press("<script>", kb.Enter)
	l.see(".panel", "LSP <script> up", "west › <b>n/#?% › east")
	noMarkup()
	l.press("Find a node", "<b"+kb.Enter)
	l.see(".panel", "Node <b>n/#?% 127.1.0.2")
	noMarkup()

	// Letters are shown as they are, but not bad bytes, nor what would turn the text around.
	const id = `async (file, name) => (await import(file)).idOf(name)`
	if got := eval[string](l.tab, id, web.Prefix+"lib/format.js", "routers/r/lsps/Z=C3=BCrich=20=FF=C3=E2=80=AE=0A"); got != "Zürich =FF=C3=E2=80=AE=0A" {
		t.Errorf("got the name %q", got)
	}

	// Were the console to slip, the browser would refuse.
	l.until(`() => { try { document.body.innerHTML = "<b>x</b>" } catch (e) { return e instanceof TypeError } return false }`)
}

func whatIfAndDrain(t *testing.T, browser chromium) {
	l := start(t, browser, kite, `404 .*/remainingLsps`)
	l.Apply(voice, "{kind: Intent, name: tight, headend: west, endpoint: east, color: 2, bounds: {delay: 9ms}}")
	l.AwaitInstalled("voice")
	l.AwaitInstalled("tight")
	l.load("/")
	full := l.seePainted("band3", "somewhere", somewhere)
	l.do(chromedp.MouseClickXY(full.X, full.Y))
	l.see(".panel", "north – west", "Load 95% 95%")

	l.press("What if it fails?", kb.Enter)
	l.see(".panel", "2 of 2 intents and LSPs would be affected", "constraint broken")
	l.press("Drain…", kb.Enter)
	l.see(".impacts", "tight cannot move", "voice moved", "after west › south › east")
	l.routerForwards(t, "voice", "north")

	l.press("Reason", "splicing"+kb.Enter)
	l.see(".panel", "splicing", "1 LSP cannot move", "tight from west blocked")
	l.seePainted("drained", "somewhere", somewhere)
	l.routerForwards(t, "voice", "south")
	l.focus("Undrain")
	if sent := eval[int](l.tab, `() => {
		const send = fetch;
		let sent = 0;
		window.fetch = (...request) => (sent++, send(...request));
		document.activeElement.click(), document.activeElement.click();
		return sent;
	}`); sent != 1 {
		t.Errorf("a double click sent %d requests", sent)
	}
	l.see(".panel", "Drain…", "!splicing")
	l.until(`() => document.activeElement.matches(".panel")`)
	l.routerForwards(t, "voice", "north")

	l.press("north", kb.Enter)
	l.see(".panel", "Node north")
	l.press("Drain…", kb.Enter)
	l.press("Start the drain", kb.Enter)
	l.see(".health", "drain of north")
	l.routerForwards(t, "voice", "south")
}

func useMap(t *testing.T, browser chromium) {
	l := start(t, browser, kite)
	l.load("/")
	first := l.seePainted("band3", "somewhere", somewhere)
	l.press("Map of 4 nodes and 4 links", kb.ArrowLeft)
	l.seePainted("band3", "further right", func(p patch) bool { return math.Abs(p.X-first.X-60) < 2 })
	l.press("Map", "0-")
	l.seePainted("band3", "smaller", func(p patch) bool { return p.Count < 0.8*first.Count })
	l.press("Map", "0"+kb.ArrowDown+kb.ArrowDown+kb.Enter)
	l.see(".panel", "Node south")
	l.do(chromedp.KeyEvent(kb.Escape))
	l.until(`() => document.activeElement.role === "application" && location.hash === "#/"`)
	l.do(chromedp.KeyEvent("/"))
	l.until(`() => document.activeElement.ariaLabel === "Find a node"`)
	l.do(chromedp.KeyEvent(kb.Backspace + "127.1.0.4" + kb.Enter)) // chromedp types a character even if its key was taken
	l.see(".panel", "Node east")
	l.press("Show all", kb.Enter)

	l.Apply("{kind: Intent, name: bulk, headend: west, endpoint: south, color: 1, bandwidth: 8Gbps}")
	l.seePainted("band2", "for the booking", somewhere)
	l.press("Flexible Algorithm", "A")
	l.see(".legend", "not in 128")
	l.seePainted("band3", "nowhere", nowhere)
	l.seePainted("band2", "somewhere", somewhere)
	l.press("Colour links by", "D")
	l.see(".legend", "Delay < 5 ms")
	l.seePainted("band2", "nowhere", nowhere)

	sea := `() => getComputedStyle(document.body).getPropertyValue("--sea")`
	light := eval[string](l.tab, sea)
	l.press("Switch between light and dark", kb.Enter)
	l.until(`light => (`+sea+`)() !== light`, light)
	l.seePainted("sea", "in the other theme", somewhere)
}

func useMouse(t *testing.T, browser chromium) {
	l := start(t, browser, kite)
	l.load("/")
	l.see(".health", "1 in sync", "all up", "test: leader") // the map's size is settled
	first := l.seePainted("band3", "somewhere", somewhere)
	l.drag(first.X, first.Y, 80)
	dragged := l.seePainted("band3", "further right", func(p patch) bool { return math.Hypot(p.X-first.X-80, p.Y-first.Y) < 2 })
	l.until(`() => location.hash === "#/"`) // a drag that ends on a link is no click

	l.wheel(dragged.X, dragged.Y, 300)
	l.seePainted("band3", "smaller, under the pointer", func(p patch) bool {
		return somewhere(p) && p.Count < 0.8*first.Count && math.Hypot(p.X-dragged.X, p.Y-dragged.Y) < 5
	})
	l.do(chromedp.MouseEvent(chromedp.MouseMoved, dragged.X, dragged.Y))
	l.see(".tip", "north – west: load 95%")
	l.do(chromedp.MouseClickXY(dragged.X, dragged.Y))
	l.see(".panel", "Link north – west")
}

// Six such tabs would otherwise hold all the connections that a browser has.
func openHidden(t *testing.T, browser chromium) {
	l := start(t, browser, kite)
	l.prepare(`Object.defineProperty(document, "hidden", {value: true, configurable: true});
		const send = fetch;
		window.asked = [];
		window.fetch = (url, options) => (asked.push(url), send(url, options));`)
	l.load("/")
	l.see("body", "Live")
	if asked := eval[string](l.tab, `() => asked.join()`); strings.Contains(asked, "/v1/topology") {
		t.Errorf("it asked for %s", asked)
	}
	eval[bool](l.tab, hide, false)
	l.see(theMap, "4 nodes")
}

func lists(t *testing.T, browser chromium) {
	l := start(t, browser, kite, `400 .*filter=nonsense`)
	for i := range 120 {
		must(t, l.network.Router("west").AddLSP(sim.LSPConfig{Name: fmt.Sprintf("own-%03d", i), Endpoint: "east", Color: uint32(i + 1), Labels: []uint32{16004}}))
	}
	l.load("/routers")
	l.press("120 LSPs", kb.Enter)
	l.see(".sheet", "own-049", "!own-050")
	l.do(chromedp.EmulateViewport(360, 740))
	l.press("Next", kb.Enter)
	l.see(".sheet", "own-050", "51–100")
	l.do(chromedp.KeyEvent(kb.Enter)) // the focus has stayed
	l.see(".sheet", "own-119", "101–120")
	l.press("Previous", kb.Enter)
	l.see(".sheet", "51–100")
	l.do(chromedp.KeyEvent(kb.Enter))
	l.see(".sheet", "1–50")
	l.until(`() => document.activeElement.textContent === "Previous"`)

	for address, want := range map[string]string{
		"/lsps?q=color+%3E+119": "own-119", "/lsps?q=zzz": "No LSPs match", "/lsps?q=nonsense%3D1": "nonsense",
		"/policies": "There are no policies", "/routers": "127.1.0.1", "/nowhere": "There is no such page",
		"/routers/west/lsps/own-007": "Colour 8", "/links/west:north": "Capacity", "/links/a:b": "not on the map", "/new": "Headend", "/": "Intents",
	} {
		eval[string](l.tab, `address => location.hash = address`, address)
		l.see("main", want, "!own-118")
		if width := eval[int](l.tab, `() => document.documentElement.scrollWidth`); width > 360 {
			t.Errorf("on a phone %s is %d wide", address, width)
		}
	}
}

func emptyAndStale(t *testing.T, browser chromium) {
	r := testbed.Start(t, service.Config{})
	proxy := testbed.NewProxy(t, r.HTTPAddr(), nil)
	p := open(t, browser, "http://"+proxy.Address(), `404 .*/v1/topology\?`, `net::ERR_`)
	p.load("/")
	p.see("body", "Live", "There is no topology yet", "none connected")
	r.Apply(kite)
	p.see(theMap, "4 nodes")
	p.seePainted("band3", "somewhere", somewhere)

	// A hidden tab gives its connection back, and catches up when it is shown.
	eval[bool](p, hide, true)
	p.until(`() => performance.getEntriesByType("resource").some(ended => ended.name.endsWith(":watch"))`)
	r.ChangeLink("west", "north", func(link *regentv1.Link) { link.Drained = true })
	eval[bool](p, hide, false)
	p.see(".legend", "drained")

	proxy.Set(testbed.Anyone, testbed.Severed)
	p.see("body", "Stale", "This is the network as it was at")
	r.ChangeLink("west", "south", func(link *regentv1.Link) { link.Down = true })
	p.see(theMap, "4 nodes")
	proxy.Set(testbed.Anyone, testbed.Open)
	p.see("body", "Live", "1 down", "!Stale")

	_, err := r.Pause(t.Context(), &regentv1.PauseRequest{Reason: "audit"})
	must(t, err)
	p.see(".alerts", "Regent is paused: audit")
}

func roles(t *testing.T, browser chromium) {
	realm := testbed.NewRealm(t, "")
	r := testbed.Start(t, service.Config{Access: realm.Access()})
	r.Client = realm.Certificate("admin").Dial(t, r.GRPCAddr())
	r.Apply(kite, voice)
	p := open(t, browser, "https://"+r.HTTPAddr(), `status of 401`)

	p.load("/intents/voice")
	p.press("Token", "not-a-token-that-is-known"+kb.Enter)
	p.see("[role=alert]", "token")
	p.press("Token", realm.Token("viewer").Token+kb.Enter)
	p.see("body", "viewer · viewer", "west → east", "Spec", "Try a path", "!New intent", "!Delete")
	p.until(`token => ![document.cookie, location.href, JSON.stringify(localStorage)].join().includes(token)`, realm.Token("viewer").Token)

	p.load("/links/north:west") // the token outlasts a reload
	p.press("What if it is drained?", kb.Enter)
	p.see(".panel", "would be affected", "!Start the drain")
	p.press("Try a path", kb.Enter)
	p.press("Headend", "west\teast"+kb.Enter)
	p.see(".panel", "west › north › east", "!Create")

	p.press("Sign out", kb.Enter)
	p.press("Token", realm.Token("operator").Token+kb.Enter)
	p.see("body", "operator · operator", "New intent", "Create")
	must(t, os.Remove(realm.TokenFile("operator")))
	p.see("body", "Sign in", "!voice")
	p.until(`() => sessionStorage.length === 0`)
}
