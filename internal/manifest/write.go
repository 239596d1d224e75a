package manifest

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// WriteOptions adjusts Write.
type WriteOptions struct {
	// Status adds each intent's status, for people to read. Parse ignores it.
	Status bool
}

// Write prints resources as the YAML that Parse takes back. It leaves out what
// is not set, and what only the server sets.
func Write(w io.Writer, resources []*regentv1.Resource, opts WriteOptions) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	for i, r := range resources {
		var m mapping
		switch {
		case r.GetIntent() != nil:
			m = formatIntent(r.GetIntent(), opts)
		case r.GetPeer() != nil:
			m = formatPeer(r.GetPeer())
		case r.GetBgpPeer() != nil:
			m = formatBGPPeer(r.GetBgpPeer())
		case r.GetDrain() != nil:
			m = formatDrain(r.GetDrain())
		case r.GetPolicy() != nil:
			m = formatPolicy(r.GetPolicy())
		case r.GetTopology() != nil:
			m = formatTopology(r.GetTopology())
		default:
			return fmt.Errorf("resource %d is of a kind that is %s", i+1, unsupported)
		}
		if i > 0 {
			fmt.Fprintln(out, "---")
		}
		fmt.Fprintln(out, m.block())
	}
	return out.Flush()
}

func formatIntent(intent *regentv1.Intent, opts WriteOptions) mapping {
	m := mapping{"kind: Intent"}
	m.set("name", quote(strings.TrimPrefix(intent.GetName(), intentPrefix)))
	m.set("labels", flowMap(intent.GetLabels(), quote, quote))
	m = append(m, formatSpec(intent.GetSpec())...)
	if opts.Status {
		m.set("status", formatStatus(intent))
	}
	return m
}

func formatPeer(peer *regentv1.Peer) mapping {
	spec := peer.GetSpec()
	m := mapping{"kind: Peer"}
	m.set("name", quote(strings.TrimPrefix(peer.GetName(), peerPrefix)))
	m.set("labels", flowMap(peer.GetLabels(), quote, quote))
	m.set("prefix", unlessZero(spec.GetPrefix(), quote))
	m.set("dialect", Word(spec.GetDialect()))
	m.set("mode", Word(spec.GetMode()))
	m.set("node", unlessZero(spec.GetNode(), quote))
	m.set("drafts", flowList(spec.GetDrafts(), func(d regentv1.Draft) string { return Word(d) }))
	m.set("serviceAware", Word(spec.GetServiceAware()))
	m.set("controlRequests", Word(spec.GetControlRequests()))
	m.set("controlRate", unlessZero(spec.GetControlRate(), literal))
	m.set("colorEncoding", Word(spec.GetColorEncoding()))
	m.set("unlistedProtection", unlessZero(spec.GetUnlistedProtection(), literal))
	m.set("maxWorkingLsps", unlessZero(spec.GetMaxWorkingLsps(), literal))
	m.set("tls", Word(spec.GetTls()))
	m.set("certificateName", unlessZero(spec.GetCertificateName(), quote))
	m.set("certificateFingerprints", flowList(spec.GetCertificateFingerprints(), quote))
	m.set("md5KeyFile", unlessZero(spec.GetMd5KeyFile(), quote))
	m.set("pce", unlessZero(spec.GetPce(), formatPCE))
	return m
}

func formatStatus(intent *regentv1.Intent) string {
	status := intent.GetStatus()
	var m mapping
	m.set("state", Word(status.GetState()))
	m.set("reason", unlessZero(status.GetReason(), quote))
	m.set("protection", Word(status.GetProtection()))
	m.set("missing", flowList(status.GetMissing(), quote))
	m.set("blamedPolicies", flowList(status.GetBlamedPolicies(), quote))
	m.set("since", unlessZero(status.GetStateChangeTime(), formatTime))
	m.set("generation", unlessZero(intent.GetGeneration(), literal))
	m.set("observedGeneration", unlessZero(status.GetObservedGeneration(), literal))
	m.set("stale", unlessZero(intent.GetStale(), literal))
	m.set("lsps", blockList(status.GetLsps(), formatLSP))
	return nested(m.block())
}

func formatLSP(lsp *regentv1.IntentLsp) string {
	var m mapping
	m.set("name", quote(lsp.GetSymbolicName()))
	m.set("role", Word(lsp.GetRole()))
	m.set("installed", literal(lsp.GetInstalled()))
	m.set("path", formatPath(lsp.GetPath()))
	m.set("reportedPath", formatPath(lsp.GetReportedPath()))
	if e := lsp.GetError(); e != nil {
		m.set("error", fmt.Sprintf("{type: %d, value: %d, description: %s}", e.GetType(), e.GetValue(), quote(e.GetDescription())))
	}
	m.set("retry", unlessZero(lsp.GetRetryTime(), formatTime))
	return m.block()
}

func formatPath(path *regentv1.Path) string {
	if path == nil {
		return ""
	}
	var m mapping
	m.set("hops", flowList(path.GetHops(), quote))
	m.set("segments", blockList(path.GetSegments(), formatSegment))
	m.set("metrics", unlessZero(path.GetMetrics(), formatMetrics))
	m.set("algorithm", unlessNil(path.Algorithm, literal))
	m.set("unmetExclusions", flowList(path.GetUnmetExclusions(), literal))
	m.set("relaxed", flowList(path.GetRelaxed(), quote))
	m.set("unproven", unlessZero(path.GetUnproven(), literal))
	return nested(m.block())
}

func formatSegment(segment *regentv1.Segment) string {
	var m mapping
	m.set("label", unlessNil(segment.Label, literal))
	m.set("sid", unlessZero(segment.GetSrv6Sid().GetAddress(), quote))
	m.set("address", unlessZero(segment.GetAddress(), quote))
	m.set("type", Word(segment.GetType()))
	m.set("from", unlessZero(segment.GetFromNode(), quote))
	m.set("to", unlessZero(segment.GetToNode(), quote))
	m.set("link", unlessZero(segment.GetLink().GetIndex(), literal))
	m.set("algorithm", unlessNil(segment.Algorithm, literal))
	m.set("protected", unlessZero(segment.GetProtected(), literal))
	return m.flow()
}

func formatTime(t *timestamppb.Timestamp) string {
	return t.AsTime().Format(time.RFC3339)
}
