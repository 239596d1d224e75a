package lspdb_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/pkg/pcep"
)

func TestLSPsShareOnlyWhatIsTheSame(t *testing.T) {
	table := lspdb.NewTable(0)
	put := func(id uint32, metric pcep.MetricType, refusal *pcep.ErrorCode) *lspdb.LSP {
		effect, _ := table.Report(&pcep.Report{
			LSP: pcep.LSP{ID: id, Name: fmt.Sprint(id)}, ERO: pcep.LabelRoute(16000 + id),
			Attributes: pcep.Attributes{Metrics: []pcep.Metric{{Type: metric, Bound: true, Value: 5}}},
		}, refusal, time.Time{})
		return effect.New
	}
	first, second, other := put(1, pcep.MetricDelay, nil), put(2, pcep.MetricDelay, nil), put(3, pcep.MetricTE, nil)
	if first.Details != second.Details || other.Attributes.Metrics[0].Type != pcep.MetricTE {
		t.Errorf("got %+v, %+v and %+v", first.Details, second.Details, other.Details)
	}
	if refused := put(2, pcep.MetricDelay, new(pcep.CodeCannotJoin)); refused.Refusal == 0 || table.ByID(1).Refusal != 0 {
		t.Errorf("after a refusal of one, it has %v and the other %v", refused.Refusal, table.ByID(1).Refusal)
	}
}

func TestAnLSPOutlastsItsLentReport(t *testing.T) {
	var decoder pcep.Decoder
	table := lspdb.NewTable(0)
	for _, id := range []uint32{1, 2, 1<<20 - 2} {
		ero := pcep.Route{Hops: []pcep.Hop{&pcep.SRHop{Kind: pcep.SIDIndex, SID: id}}}
		wire, _ := pcep.Append(nil, &pcep.PCRpt{Reports: []pcep.Report{{LSP: pcep.LSP{ID: id, Name: fmt.Sprint(id)}, ERO: ero}}})
		message, err := decoder.Decode(wire)
		if err != nil {
			t.Fatal(err)
		}
		table.Report(&message.(*pcep.PCRpt).Reports[0], nil, time.Time{})
	}
	for _, name := range table.Names() {
		if lsp := table.View(name).LSP; lsp.ERO().Hops[0].(*pcep.SRHop).SID != lsp.ID || table.ByID(lsp.ID) != lsp {
			t.Errorf("%s has the path %v", name, lsp.ERO())
		}
	}
}
