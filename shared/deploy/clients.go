package deploy

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"cloud.google.com/go/firestore"
	"cloud.google.com/go/pubsub/v2"

	"github.com/entitled/entitled/shared/events"
	"github.com/entitled/entitled/shared/events/pubsubtopic"
	"github.com/entitled/entitled/shared/provider"
	"github.com/entitled/entitled/shared/provider/appstore"
	"github.com/entitled/entitled/shared/provider/play"
	"github.com/entitled/entitled/shared/rates"
	"github.com/entitled/entitled/shared/store"
	"github.com/entitled/entitled/shared/transition"
)

// An instance serves many concurrent requests, and each may be waiting for a store.
const storeConnections = 64

// Clients builds each client when a function first asks for it.
type Clients struct {
	Log *slog.Logger

	store *store.Store

	mu     sync.Mutex
	pubsub *pubsub.Client
}

// Store is the Firestore database.
func (c *Clients) Store(ctx context.Context, base *Base) (*store.Store, error) {
	if c.store == nil {
		client, err := firestore.NewClientWithDatabase(ctx, base.Project, base.Database)
		if err != nil {
			return nil, fmt.Errorf("connect to Firestore: %w", err)
		}
		c.store = store.New(store.NewFirestore(client))
	}
	return c.store, nil
}

// Topic is a Pub/Sub topic, or nil for the empty name. It connects at its first message, which a check never sends.
func (c *Clients) Topic(base *Base, name string) events.Topic {
	if name == "" {
		return nil
	}
	return lazyTopic{c, base.Project, name}
}

type lazyTopic struct {
	clients       *Clients
	project, name string
}

func (t lazyTopic) Publish(ctx context.Context, messages ...events.Message) error {
	client, err := t.clients.pubSub(ctx, t.project)
	if err != nil {
		return fmt.Errorf("connect to Pub/Sub: %w", err)
	}
	return pubsubtopic.New(client, t.name).Publish(ctx, messages...)
}

func (c *Clients) pubSub(ctx context.Context, project string) (_ *pubsub.Client, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pubsub == nil {
		// The client outlives the request that first needs it.
		c.pubsub, err = pubsub.NewClient(context.WithoutCancel(ctx), project)
	}
	return c.pubsub, err
}

// Engine is the write path, with all that it needs.
func (c *Clients) Engine(ctx context.Context, settings *Engine) (*transition.Engine, error) {
	config := transition.Config{Catalog: settings.catalog, Log: c.Log, MaxInstances: settings.MaxInstances, Rates: newRates(settings)}
	var err error
	if config.Store, err = c.Store(ctx, &settings.Base); err != nil {
		return nil, err
	}
	config.Events, config.Acknowledgments = c.Topic(&settings.Base, settings.EventsTopic), c.Topic(&settings.Base, settings.AcknowledgeTopic)
	if config.Providers, err = newProviders(ctx, settings); err != nil {
		return nil, err
	}
	return transition.New(config), nil
}

func newRates(settings *Engine) *rates.Source {
	// The bank is called a few times an hour, so no connection is kept.
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	return rates.New(settings.catalog.Reports, cmp.Or(settings.ECBURL, rates.BankURL), client, time.Now)
}

func newProviders(ctx context.Context, settings *Engine) ([]provider.Provider, error) {
	google, err := newPlay(ctx, settings)
	if err != nil || len(settings.catalog.AppStore) == 0 {
		return []provider.Provider{google}, err
	}
	apple, err := newAppStore(settings)
	return []provider.Provider{google, apple}, err
}

func newAppStore(settings *Engine) (_ *appstore.Client, err error) {
	config := appstore.Config{
		Apps: settings.catalog.AppStore, Key: []byte(settings.AppStoreKey), KeyID: settings.AppStoreKeyID, IssuerID: settings.AppStoreIssuerID,
		Hosts: appstore.AppleHosts(), Root: appstore.AppleRoot(), HTTP: &http.Client{Transport: storeTransport()}, Now: time.Now,
	}
	if settings.AppStoreURL != "" {
		config.Hosts = appstore.StandInHosts(settings.AppStoreURL)
	}
	if settings.AppStoreRoot != "" {
		if config.Root, err = appstore.ParseRoot([]byte(settings.AppStoreRoot)); err != nil {
			return nil, fmt.Errorf("ENTITLED_APP_STORE_ROOT: %w", err)
		}
	}
	return appstore.New(config)
}

func newPlay(ctx context.Context, settings *Engine) (*play.Client, error) {
	var transport http.RoundTripper = storeTransport()
	if settings.PlayURL == "" {
		var err error
		if transport, err = play.Impersonate(ctx, settings.PlayAccount, transport); err != nil {
			return nil, err
		}
	}
	return play.New(ctx, &http.Client{Transport: transport}, settings.PlayURL)
}

func storeTransport() *http.Transport {
	return &http.Transport{
		ForceAttemptHTTP2: true, MaxIdleConnsPerHost: storeConnections,
		// Every call shares one connection, and only a ping shows that it has gone dead.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 30 * time.Second},
	}
}
