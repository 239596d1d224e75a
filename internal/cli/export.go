package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
)

func (a *app) exportCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "export",
		Short:             "Print the topology, peers, drains, policies and intents as YAML that apply takes back",
		Example:           "  pcectl export > backup.yaml",
		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.online(func(ctx context.Context, c *client, _ []string) error {
			network, err := resourcesOf(ctx, c, topology)
			if err != nil && !hasCode(err, codes.NotFound) {
				return err
			}
			allPeers, err := resourcesOf(ctx, c, peers)
			if err != nil {
				return err
			}
			allFeeds, err := resourcesOf(ctx, c, bgpPeers)
			if err != nil {
				return err
			}
			if len(allFeeds) > 0 {
				if set, _ := listOverrides(ctx, c, query{}); len(set) > 0 {
					a.note("warning: applying this will not restore the %s of learned links; see 'pcectl get overrides'", overrides.count(len(set)))
				}
			}
			allDrains, err := resourcesOf(ctx, c, drains)
			if err != nil {
				return err
			}
			allPolicies, err := resourcesOf(ctx, c, policies)
			if err != nil {
				return err
			}
			allIntents, err := resourcesOf(ctx, c, intents)
			if err != nil {
				return err
			}
			return manifest.Write(a.stdout, slices.Concat(network, allFeeds, allPeers, allDrains, allPolicies, allIntents), manifest.WriteOptions{})
		}),
	}
}

func resourcesOf[M proto.Message](ctx context.Context, c *client, k *kindOf[M]) ([]*regentv1.Resource, error) {
	items, err := k.list(ctx, c, query{})
	return mapSlice(items, k.asResource), err
}
