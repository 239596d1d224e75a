package whatif

import (
	"reflect"
	"testing"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/lspdb"
)

func TestAScenarioLeavesItsBaselinesLSPsAlone(t *testing.T) {
	topology, p := mixed(t, 0)
	before, _, err := p.rehearse(t.Context(), Scenario{}, false)
	must(t, err)
	originals := map[*lspdb.LSP]lspdb.LSP{}
	for _, router := range before.routers {
		for _, name := range router.Names() {
			lsp := router.View(name, before.world.Now).LSP
			former := *lsp
			lsp.Details = new(*lsp.Details)
			lsp.Former = &former // which an LSP that goes down loses
			original := *lsp
			original.Details = new(*lsp.Details)
			originals[lsp] = original
		}
	}
	link := topology.GetLinks()[0].GetId()
	for _, scenario := range []*regentv1.Scenario{{DrainedNodes: []string{link.GetToNode()}}, {FailedNodes: []string{link.GetToNode()}}} {
		after, err := before.after(t.Context(), Scenario{Scenario: scenario}, false)
		must(t, err)
		if len(after.routers) == 0 {
			t.Fatalf("no router reports anything after %v", scenario)
		}
		for lsp, original := range originals {
			if !reflect.DeepEqual(*lsp, original) {
				t.Errorf("%v has changed %s in the baseline", scenario, lsp.Name)
				originals[lsp] = *lsp
			}
		}
	}
}
