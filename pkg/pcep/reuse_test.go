package pcep_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/regent-pce/regent/pkg/pcep"
)

func TestADecoderReadsWhatDecodeDoes(t *testing.T) {
	var decoder pcep.Decoder
	for _, s := range slices.Concat(samples(t, "interop/pcep"), samples(t, "frr")) {
		want, wantErr := pcep.Decode(s.message)
		got, err := decoder.Decode(s.message)
		if d := diff(want, got); d != "" || fmt.Sprint(err) != fmt.Sprint(wantErr) {
			t.Errorf("%s: got the error %v for %v (-want +got):\n%s", s.place, err, wantErr, d)
		}
	}
}

func TestWhatADecoderDoesNotReuse(t *testing.T) {
	plain, tree, other := typicalReport(), typicalReport(), typicalReport()
	plain.Reports[0].Attributes.IRO = new(pcep.LabelRoute(16007))
	first := &tree.Reports[0]
	leaves := []pcep.Leaf{{Address: ip("192.0.2.2"), Type: pcep.LeafFixed, ERO: first.ERO.Hops}}
	first.LSP.P2MP, first.LSP.Identifiers, first.ERO = true, &pcep.LSPIdentifiers{Sender: ip("192.0.2.1"), P2MPID: 1}, pcep.Route{}
	first.Tree = pcep.NewTree(pcep.TypePCRpt, ip("192.0.2.1"), leaves, false)
	other.Reports[0].SRP.ID, other.Reports[0].ERO = 9, pcep.LabelRoute(1, 2, 3, 4, 5, 6)

	for name, c := range map[string]struct {
		message *pcep.PCRpt
		kept    func(pcep.Message) any
	}{
		"attributes": {plain, func(m pcep.Message) any { return m.(*pcep.PCRpt).Reports[0].Attributes }},
		"a tree":     {tree, func(m pcep.Message) any { return m }},
	} {
		var decoder pcep.Decoder
		var kept any
		for _, m := range []*pcep.PCRpt{other, c.message, other} {
			decoded, err := decoder.Decode(mustEncode(t, m))
			if err != nil {
				t.Fatal(err)
			} else if m == c.message {
				kept = c.kept(decoded)
			}
		}
		if d := diff(c.kept(mustDecode[pcep.Message](t, mustEncode(t, c.message))), kept); d != "" {
			t.Errorf("%s (-want +got):\n%s", name, d)
		}
	}
}
