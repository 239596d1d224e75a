package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// concurrentDeletes is how many calls may await an answer.
const concurrentDeletes = 64

type deleteOptions struct {
	wait, force, ignoreNotFound bool
}

func (a *app) deleteCommand() *cobra.Command {
	var paths []string
	var options deleteOptions
	cmd := &cobra.Command{
		Use:   "delete (KIND NAME... | -f FILE)",
		Short: "Delete intents, policies, peers, drains or the topology",
		Long: `Delete intents, policies, peers, drains or the topology.

An intent goes at once. Its LSPs are pending deletes until their routers confirm
that they are gone, however long a router is away.

--force forgets those pending deletes, even of an intent that is already gone. An
LSP that its router still has then stays there, and Regent will never remove it.
Use it for a router that will not come back.`,
		Example: `  pcectl delete intent voice --wait
  pcectl delete -f intents.yaml --ignore-not-found`,
		ValidArgsFunction: a.completeResources(applyOrder),
		RunE: a.online(func(ctx context.Context, c *client, args []string) error {
			selections, err := a.selectDoomed(args, paths)
			if err != nil {
				return err
			}
			return c.deleteAll(ctx, selections, options)
		}),
	}
	filenameFlag(cmd, &paths)
	cmd.Flags().BoolVar(&options.wait, "wait", false, "wait until the routers have removed the LSPs")
	cmd.Flags().BoolVar(&options.force, "force", false, "forget the pending deletes, leaving any LSP on its router")
	cmd.Flags().BoolVar(&options.ignoreNotFound, "ignore-not-found", false, "succeed if a resource does not exist")
	return cmd
}

// selectDoomed returns what to delete, intents first: removing their LSPs may
// need the peers and the topology.
func (a *app) selectDoomed(args, paths []string) (selections []selection, err error) {
	switch {
	case (len(args) > 0) == (len(paths) > 0):
		return nil, errors.New("give either KIND NAME... or -f FILE")
	case len(args) > 0:
		selections, err = parseSelections(args)
	default:
		selections, err = a.selectFromFiles(paths)
	}
	for i, s := range selections {
		switch words := s.kind.words(); {
		case s.kind == pendingDeletes:
			return nil, errors.New("to forget a pending delete, use 'pcectl delete intent NAME --force'")
		case s.kind == overrides:
			return nil, errors.New("to end an override, use 'pcectl link reset A B'")
		case !slices.Contains(applyOrder, s.kind):
			return nil, fmt.Errorf("cannot delete %s; only intents, policies, peers, drains and the topology can be deleted", words.plural)
		case len(s.names) == 0:
			return nil, fmt.Errorf("name the %s to delete; 'pcectl get %[1]s' shows the names", words.singular)
		}
		slices.Sort(s.names)
		selections[i].names = slices.Compact(s.names)
	}
	slices.SortFunc(selections, func(a, b selection) int {
		return slices.Index(applyOrder, b.kind) - slices.Index(applyOrder, a.kind)
	})
	return selections, err
}

func (a *app) selectFromFiles(paths []string) (selections []selection, err error) {
	documents, err := a.readDocuments(paths)
	for _, d := range documents {
		k, id := identify(d.Resource)
		selections = addName(selections, k, id)
	}
	return selections, err
}

// deleteAll carries on past what does not exist, and stops at any other failure.
func (c *client) deleteAll(ctx context.Context, selections []selection, options deleteOptions) error {
	var errs []error
	for _, s := range selections {
		missing, err := c.deleteEach(ctx, s, options.force)
		if !options.ignoreNotFound {
			errs = append(errs, s.kind.notFound(ctx, c, missing...))
		}
		if err == nil && s.kind == intents && options.force && len(missing) < len(s.names) {
			c.app.note("warning: pending deletes are forgotten; an LSP that its router still has stays there, and Regent will never remove it")
		}
		if err == nil && s.kind == intents && options.wait {
			waiting, cancel := c.app.limit(ctx)
			err = c.waitForRemoval(waiting, s.names)
			cancel()
		}
		if err != nil {
			return errors.Join(append(errs, err)...)
		}
	}
	return errors.Join(errs...)
}

// deleteEach says what it deleted, and returns the names that did not exist.
func (c *client) deleteEach(ctx context.Context, s selection, force bool) (missing []string, err error) {
	progress := c.app.startProgress("deleted", len(s.names))
	results := make([]error, len(s.names))
	// After a failure no call starts, but those under way finish, so that their outcome is known.
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(concurrentDeletes)
	for i, name := range s.names {
		group.Go(func() error {
			if results[i] = failed.Err(); results[i] == nil {
				results[i] = c.deleteOne(ctx, s.kind, name, force)
			}
			if results[i] != nil && !hasCode(results[i], codes.NotFound) {
				return results[i]
			}
			progress.add(1)
			return nil
		})
	}
	err = group.Wait()
	progress.finish()

	var outcomes []outcome
	for i, name := range s.names {
		if results[i] == nil {
			outcomes = append(outcomes, outcome{s.kind.words(), name, "deleted"})
		} else if hasCode(results[i], codes.NotFound) {
			missing = append(missing, name)
		}
	}
	c.app.report(outcomes, "")
	return missing, err
}

func (c *client) deleteOne(ctx context.Context, k kind, name string, force bool) (err error) {
	switch k {
	case intents:
		_, err = c.DeleteIntent(ctx, &regentv1.DeleteIntentRequest{Name: intentPrefix + name, Force: force})
	case peers:
		_, err = c.DeletePeer(ctx, &regentv1.DeletePeerRequest{Name: peerPrefix + name})
	case bgpPeers:
		_, err = c.DeleteBgpPeer(ctx, &regentv1.DeleteBgpPeerRequest{Name: bgpPeerPrefix + name})
	case drains:
		_, err = c.DeleteDrain(ctx, &regentv1.DeleteDrainRequest{Name: drainPrefix + name})
	case policies:
		_, err = c.DeletePolicy(ctx, &regentv1.DeletePolicyRequest{Name: policyPrefix + name})
	case topology:
		err = c.deleteTopology(ctx, name)
	}
	return err
}

// deleteTopology deletes the topology if it has this display name.
func (c *client) deleteTopology(ctx context.Context, name string) error {
	current, err := c.GetTopology(ctx, &regentv1.GetTopologyRequest{View: regentv1.TopologyView_TOPOLOGY_VIEW_BASIC})
	if err != nil {
		return err
	}
	if topologyID(current) != name {
		return &callError{code: codes.NotFound}
	}
	_, err = c.DeleteTopology(ctx, &regentv1.DeleteTopologyRequest{Etag: current.GetEtag()})
	return err
}
