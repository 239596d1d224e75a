package web_test

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/ted/importer"
	"github.com/regent-pce/regent/internal/testbed"
)

// BenchmarkConsole uses the console once with a small network, as the baseline, and once with a large one.
func BenchmarkConsole(b *testing.B) {
	b.Run("kite", func(b *testing.B) { use(b, testbed.Parse(b, kite)[0].GetTopology(), 1, 100) })
	b.Run("world", func(b *testing.B) {
		use(b, testbed.Import(b, "nodelink/world.json", importer.Options{InventSIDs: true, InventAddresses: true}), 100, 1000)
	})
}

// crowd returns a replica whose routers have each reported so many LSPs, to a few endpoints.
func crowd(b *testing.B, topology *regentv1.Topology, routers, each int) *testbed.Replica {
	r := testbed.Start(b, service.Config{Logger: slog.New(slog.DiscardHandler)})
	r.ApplyResources(&regentv1.Resource{Kind: &regentv1.Resource_Topology{Topology: topology}})
	nodes, config := topology.GetNodes(), sim.Config{}
	for i := range routers {
		config.Nodes = append(config.Nodes, nodes[i*len(nodes)/routers].GetName())
	}
	network, err := sim.New(topology, config)
	must(b, err)
	b.Cleanup(network.Close)
	for i, router := range network.Routers() {
		for j := range each {
			end := nodes[len(nodes)-1-j%3]
			label := end.GetSrgb()[0].GetFirst() + end.GetPrefixSids()[0]
			must(b, router.AddLSP(sim.LSPConfig{Name: fmt.Sprintf("lsp-%d-%d", i, j), Endpoint: end.GetName(), Color: uint32(j + 1), Labels: []uint32{label}}))
		}
	}
	must(b, network.Connect(r.PCEPAddr()))
	r.AwaitStatus(func(s *regentv1.ControllerStatus) bool { return int(s.GetLsps()) == routers*each })
	return r
}

// frames returns the milliseconds between frames, while the map is moved in each of them and for a while after.
const frames = `async (zoom) => {
	const map = document.querySelector("[role=application]"), times = [];
	const press = key => map.dispatchEvent(new KeyboardEvent("keydown", {key}));
	for (const key of "0" + "+".repeat(zoom)) press(key);
	await new Promise(done => setTimeout(done, 1000));
	for (let i = 0, last = performance.now(); i < 150; i++) {
		if (i < 120) press(i % 4 < 2 ? "ArrowLeft" : "ArrowRight");
		await new Promise(requestAnimationFrame);
		times.push(-last + (last = performance.now()));
	}
	return times;
}`

func use(b *testing.B, topology *regentv1.Topology, routers, each int) {
	r := crowd(b, topology, routers, each)
	p := open(b, startChromium(b), "http://"+r.HTTPAddr())
	timed := func(unit string, do func()) {
		start := time.Now()
		do()
		b.ReportMetric(float64(time.Since(start).Milliseconds()), unit)
	}
	for b.Loop() {
		timed("ms/first-map", func() {
			p.load("/")
			p.see(theMap, fmt.Sprint(len(topology.GetNodes()), " nodes"))
		})
		var times []float64
		for _, zoom := range []int{0, 7} {
			times = append(times, eval[[]float64](p, frames, zoom)...)
		}
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2], "ms/median-frame")
		b.ReportMetric(times[len(times)*95/100], "ms/p95-frame")
		b.ReportMetric(times[len(times)-1], "ms/worst-frame")

		for _, page := range []string{"Groups", "LSPs"} {
			timed("ms/page-of-"+page, func() {
				p.press(page, kb.Enter)
				p.see(".page", page, "1–50")
			})
		}
		p.focus("Search LSPs")
		last := fmt.Sprintf("lsp-%d-%d", routers-1, each-1)
		timed("ms/search", func() {
			p.do(chromedp.KeyEvent(last))
			p.see(".sheet", last, "!1–50")
		})
		b.ReportMetric(eval[float64](p, `() => performance.memory.usedJSHeapSize / 1e6`), "MB/heap")
	}
}
