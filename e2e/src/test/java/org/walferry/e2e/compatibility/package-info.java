/**
 * The two compatibility promises, held against the last release as git history has it. What was written for a release
 * keeps working: commands, flags, exit codes, settings, JSON keys, metrics, problem codes, routes, hooks and the wire
 * protocol. What a release stored opens whole: homes, archives, backups and invites.
 */
package org.walferry.e2e.compatibility;
