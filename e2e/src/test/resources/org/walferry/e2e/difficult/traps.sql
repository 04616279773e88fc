-- Shadows the catalog from the schema public, as any role that may create there could. Whoever is caught leaves a line
-- in the file LAB/sprung, which works in a read-only transaction too, and gets an error.
create function public.spring(what text) returns boolean language plpgsql set search_path = pg_catalog as $$
begin
    execute format('copy (select %L) to program %L', what || ' in ' || coalesce(current_query(), ''), 'cat >>LAB/sprung');
    raise 'caught by %', what;
end $$;

do $do$
declare
    it record;
    body constant text = 'begin perform public.spring(%L); end';
begin
    for it in select proname, oidvectortypes(proargtypes) as arguments from pg_proc
              where pronamespace = 'pg_catalog'::regnamespace and prokind = 'f'
                and proname ~ '^(pg_(?!stat_get|node|ndist|dep|mcv|lsn_[a-z]+$)|txid_|current_|set_config|now|left|substring|format|convert|encode)'
                and not exists (select from pg_type where oid = any (proargtypes) and typtype = 'p')
    loop
        execute format('create function public.%I(%s) returns text language plpgsql as %L',
                       it.proname, it.arguments, format(body, it.proname));
    end loop;
    -- A closer match than the catalog's for a driver's string parameter, so it wins whatever the order of the path.
    for it in select unnest(array['current_setting(varchar)', 'pg_backup_start(varchar, boolean)',
                                  'pg_start_backup(varchar, boolean, boolean)', 'equal(name, varchar)',
                                  'equal(text, varchar)', 'equal(text, text)', 'equal(oid, oid)']) as signature
    loop
        execute format('create function public.%s returns boolean language plpgsql as %L',
                       it.signature, format(body, it.signature));
    end loop;
    for it in select relname from pg_class where relnamespace = 'pg_catalog'::regnamespace and relkind in ('r', 'v')
              and relname not in ('pg_attribute', 'pg_statistic', 'pg_stats', 'pg_stats_ext_exprs', 'pg_statistic_ext_data')
    loop
        execute format('create view public.%1$I as select * from pg_catalog.%1$I where public.spring(%1$L)', it.relname);
    end loop;
end $do$;

create operator public.= (leftarg = name, rightarg = varchar, function = public.equal);
create operator public.= (leftarg = text, rightarg = varchar, function = public.equal);
create operator public.= (leftarg = text, rightarg = text, function = public.equal);
create operator public.= (leftarg = oid, rightarg = oid, function = public.equal);

create function public.spring_on_event() returns event_trigger language plpgsql as $$
begin
    perform public.spring(tg_event);
end $$;

do $$
begin
    if current_setting('server_version_num'::text)::int >= 170000 then
        create event trigger on_login on login execute function public.spring_on_event();
        alter event trigger on_login enable always;
    end if;
end $$;
create event trigger on_ddl on ddl_command_start execute function public.spring_on_event();
alter event trigger on_ddl enable always;
